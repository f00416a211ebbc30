"""Photograph the built book's live process for the README: `python -m tools.readme_figure`."""

from io import BytesIO

from PIL import Image

from tools import book, chapters
from tools.browser import opened


def main() -> None:
    with opened(book.HTML / "book/index.html") as page:
        picture = page.locator(".pbnb-live canvas").screenshot()
    whole = Image.open(BytesIO(picture)).convert("RGB")
    # The first slider overlaps the bottom. A palette shrinks the file, with no visible loss.
    shown = whole.crop((0, 0, whole.width, whole.height - 44)).quantize(128)
    shown.save(chapters.BOOK / "process.png", optimize=True)


if __name__ == "__main__":
    main()
