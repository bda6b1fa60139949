import base64
import io

import numpy as np
from PIL import Image

from hsbleed.reporting.webpage import assemble, picture_url

HOSTILE = "</script><img src=x>\"'&{{script}}"


def test_text_stays_text_in_fields_and_in_data():
    page = assemble("mark", {"name": HOSTILE}, title=HOSTILE + "\udcff").decode()
    assert "<img" not in page
    assert page.count("</script>") == page.count("const DATA") == 1


def test_a_name_stays_text_in_attributes_too():
    row, name = {"status": "restored", "message": HOSTILE}, '" onload="alert(1)'
    page = assemble("index", title="", tally="", leaves=[(row, [], {name: "a"}, {name: {}})]).decode()
    assert page.count("<img") == 1
    assert 'alt="&#34; onload=&#34;alert(1), before and after"' in page


def test_a_png_keeps_its_colours():
    picture = np.random.default_rng(0).integers(0, 255, (4, 5, 4), "u1")
    encoded = picture_url(picture, "png").removeprefix("data:image/png;base64,")
    assert np.array_equal(Image.open(io.BytesIO(base64.b64decode(encoded))), picture)
