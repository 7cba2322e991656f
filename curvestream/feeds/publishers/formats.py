"""Publishers' formats, known by their content. Each is rewritten as a plain table."""

from curvestream.feeds.files.grid import Grid, NotATable
from curvestream.feeds.files.markup import refuse_entities
from curvestream.feeds.publishers import (
    b3,
    canada,
    ecb,
    england,
    fedinvest,
    fred,
    h15,
    japan,
    termstrc,
    tradeweb,
    treasury,
)

_GRID_FORMATS = (
    treasury.recognise,
    fred.recognise,
    h15.recognise,
    ecb.recognise,
    england.recognise,
    canada.recognise,
    japan.recognise,
    fedinvest.recognise,
    termstrc.recognise,
    tradeweb.recognise,
)
_XML_FORMATS = (treasury.read_xml, b3.read_xml)


def recognised(grid: Grid) -> Grid:
    return next((found for recognise in _GRID_FORMATS if (found := recognise(grid))), grid)


def xml_grid(text: str, place: str) -> Grid:
    refuse_entities(text, place)
    for read in _XML_FORMATS:
        if grid := read(text, place):
            return grid
    raise NotATable(f"{place}: this XML is not the Treasury's par yield feed or a B3 price report")
