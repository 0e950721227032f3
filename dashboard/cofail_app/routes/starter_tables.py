"""Small tables to fill in, one set for each kind of network."""

import csv
import io
import zipfile

TEMPLATES = {
    "power": {
        "links": "from,to,reactance [pu],rating [MW]\n"
        "North,East,0.10,80\nNorth,West,0.20,70\nEast,West,0.15,50\nEast,South,0.12,90\nWest,South,0.25,60\n",
        "nodes": "node,generation [MW],load [MW],reference,lon,lat\n"
        "North,110,0,1,10.0,53.6\nEast,40,30,,13.4,52.5\nWest,0,45,,7.0,50.9\nSouth,0,75,,11.6,48.1\n",
    },
    "resistors": {
        "links": "from,to,resistance [ohm],rating [mA]\na,b,100,15\na,c,220,15\nb,c,470,15\nb,d,330,15\nc,d,100,15\n",
        "nodes": "node,injection [mA],x,y\na,20,0,0\nb,0,1,1\nc,0,1,-1\nd,-20,2,0\n",
    },
    "pipes": {
        "links": "# flow: water\nfrom,to,diameter [mm],length [m]\n"
        "tap,left,8,2\ntap,right,6,2\nleft,right,4,1\nleft,end,5,3\nright,end,6,3\n",
        "nodes": "node,injection [mL/s]\ntap,9\nleft,-2\nright,-2\nend,-5\n",
    },
}


def as_zip(kind: str) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, text in TEMPLATES[kind].items():
            archive.writestr(f"{name}.csv", text)
    return packed.getvalue()


def as_workbook(kind: str) -> bytes:
    import openpyxl

    book, packed = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.worksheets[0])
    for name, text in TEMPLATES[kind].items():
        sheet = book.create_sheet(name)
        for row in csv.reader(io.StringIO(text)):
            sheet.append([float(cell) if cell.strip("-").replace(".", "").isdigit() else cell or None for cell in row])
        for column in "ABCDEF":
            sheet.column_dimensions[column].width = 18
    book.save(packed)
    return packed.getvalue()
