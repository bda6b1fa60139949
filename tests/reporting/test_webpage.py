import base64
import io

import numpy as np
from PIL import Image

from hsbleed.reporting.webpage import assemble, element, picture_url, table

HOSTILE = "</script><img src=x>\"'&{{script}}"


def test_text_stays_text_in_fields_and_in_data():
    page = assemble("mark", {"name": HOSTILE}, title=HOSTILE + "\udcff").decode()
    assert "<img" not in page
    assert page.count("</script>") == page.count("const DATA") == 1


def test_elements_nest_without_being_escaped_twice():
    html = table(["<"], [[element("b", "&", title='"')]])
    assert "<th>&lt;</th>" in html
    assert '<td><b title="&quot;">&amp;</b></td>' in html


def test_a_png_keeps_its_colours():
    picture = np.random.default_rng(0).integers(0, 255, (4, 5, 4), "u1")
    encoded = picture_url(picture, "png").removeprefix("data:image/png;base64,")
    assert np.array_equal(Image.open(io.BytesIO(base64.b64decode(encoded))), picture)
