import numpy as np

from hsbleed import Label
from hsbleed.segmentation.mrf.likelihood import data_costs, learn
from hsbleed.segmentation.mrf.ratio import RATIOS


def test_the_table_holds_equations_2_and_3_of_the_normalised_feature():
    rng = np.random.default_rng(0)
    centres = [rng.normal(mean, 0.2, 12) for mean in (1, 0.6, 1.6)]
    values, classes = np.concatenate(centres), np.repeat([0, 1, 2], 12)
    for ratio, costs in list(zip(RATIOS, data_costs(centres), strict=True))[::16]:
        distances = abs(ratio - values) / values.std()
        top = distances.argsort()[:6]
        similar = np.bincount(classes[top], np.exp(-(distances[top] ** 2) / np.mean(distances[top] ** 2)), 3)
        np.testing.assert_allclose(costs, (similar.sum() - similar) / (2 * similar.sum()), atol=1e-9)


def test_a_few_examples_are_enlarged_to_the_bulk_of_their_class():
    def bump(middle, width, size):
        shape = np.exp(-((np.log(RATIOS / middle) / width) ** 2) / 2)
        return size * shape / shape.sum()

    page = bump(1, 0.03, 50_000) + bump(0.4, 0.1, 4000) + bump(2, 0.1, 3000)
    centres = learn([bump(1.02, 0.01, 60), bump(0.5, 0.01, 10), bump(1.7, 0.01, 10)], page)
    # A tenth of a tenth of the smallest class.
    assert [len(each) for each in centres] == [30] * len(Label)
    np.testing.assert_allclose([np.median(each) for each in centres], [1, 0.4, 2], rtol=0.05)
