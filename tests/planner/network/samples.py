"""One small network in every format, as the tools that write each would save it."""

import json

from planner.network.geography import great_circle_km

# Label, longitude and latitude. They are linked in a ring.
CITIES = [("Zürich", 8.54, 47.37), ("São Paulo", -46.63, -23.55), ("Washington, DC", -77.04, 38.91)]
RING = [(0, 1), (0, 2), (1, 2)]
GIVEN_MS = [48.5, 33.25, 38.0]
FLOWN_MS = [great_circle_km(CITIES[a][1:], CITIES[b][1:]) / 200 for a, b in RING]


def _each_node(form):
    return "\n".join(
        form.format(k=k, label=label, word=label.split()[0].strip(","), lon=lon, lat=lat)
        for k, (label, lon, lat) in enumerate(CITIES)
    )


def _each_link(form):
    words = _each_node("{word}").split()
    return "\n".join(
        form.format(a=a, b=b, ms=ms, one=words[a], other=words[b])
        for (a, b), ms in zip(RING, GIVEN_MS, strict=True)
    )


def _node_link(links, **graph):
    nodes = [{"id": k, "name": label, "pos": at} for k, (label, *at) in enumerate(CITIES)]
    listed = [{"source": a, "target": b} for a, b in RING]
    data = {"directed": False, "graph": graph, "nodes": nodes, links: listed}
    return json.dumps(data, indent=1, ensure_ascii=False)


ZOO_GRAPHML = """<?xml version="1.0" encoding="utf-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key attr.name="LinkSpeedRaw" attr.type="double" for="edge" id="d4" />
<key attr.name="label" attr.type="string" for="node" id="d3" />
<key attr.name="Longitude" attr.type="double" for="node" id="d2" />
<key attr.name="Latitude" attr.type="double" for="node" id="d1" />
<graph edgedefault="undirected">
{}
{}
</graph></graphml>
""".format(
    _each_node(
        '<node id="{k}"><data key="d1">{lat}</data><data key="d2">{lon}</data>'
        '<data key="d3">{label}</data></node>'
    ),
    _each_link('<edge source="{a}" target="{b}"><data key="d4">2500000000.0</data></edge>'),
)

ZOO_GML = 'graph [\n  label "ring"\n{}\n{}\n]\n'.format(
    _each_node('  node [\n id {k}\n label "{label}"\n Longitude {lon}\n Latitude {lat}\n  ]'),
    _each_link("  edge [\n source {a}\n target {b}\n LinkSpeedRaw 2500000000.0\n  ]"),
)

# A group round the nodes, an empty label before each real one, and latencies written on the lines.
YED = """<?xml version="1.0" encoding="UTF-8" standalone="no"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="http://www.yworks.com/xml/graphml">
<key attr.name="description" attr.type="string" for="node" id="d5"/>
<key for="node" id="d6" yfiles.type="nodegraphics"/>
<key for="edge" id="d10" yfiles.type="edgegraphics"/>
<graph edgedefault="directed" id="G">
<node id="n0" yfiles.foldertype="group">
<data key="d6"><y:GroupNode><y:NodeLabel>Core</y:NodeLabel></y:GroupNode></data>
<graph edgedefault="directed" id="n0:">
{}
</graph></node>
{}
</graph></graphml>
""".format(
    _each_node(
        '<node id="n0::n{k}"><data key="d5"/><data key="d6"><y:ShapeNode>'
        '<y:Geometry x="1{k}.0" y="2{k}.0"/><y:NodeLabel hasText="false"/>'
        "<y:NodeLabel>{label}<y:LabelModel/></y:NodeLabel></y:ShapeNode></data></node>"
    ),
    _each_link(
        '<edge source="n0::n{a}" target="n0::n{b}"><data key="d10"><y:PolyLineEdge>'
        "<y:EdgeLabel>{ms} ms</y:EdgeLabel></y:PolyLineEdge></data></edge>"
    ),
)

# The key "0" means one thing for nodes and another for edges.
GEPHI = """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key attr.name="label" attr.type="string" for="node" id="label"/>
<key attr.name="Edge Label" attr.type="string" for="edge" id="edgelabel"/>
<key attr.name="weight" attr.type="double" for="edge" id="weight"/>
<key attr.name="x" attr.type="float" for="node" id="x"/>
<key attr.name="y" attr.type="float" for="node" id="y"/>
<key attr.name="lat" attr.type="double" for="node" id="0"/>
<key attr.name="lng" attr.type="double" for="node" id="1"/>
<key attr.name="Owner" attr.type="string" for="edge" id="0"/>
<graph edgedefault="undirected">
{}
{}
</graph></graphml>
""".format(
    _each_node(
        '<node id="{k}"><data key="label">{label}</data><data key="x">{k}.5</data>'
        '<data key="y">-{k}.5</data><data key="0">{lat}</data><data key="1">{lon}</data></node>'
    ),
    _each_link(
        '<edge source="{a}" target="{b}"><data key="weight">1.0</data>'
        '<data key="0">us</data></edge>'
    ),
)

SNDLIB = """?SNDlib native format; type: network; version: 1.0
# network ring
META (
  granularity = 6month
)
NODES (
{}
)
LINKS (
{}
)
DEMANDS (
{}
)
ADMISSIBLE_PATHS (
  D01 (
    P_0 ( L01 )
  )
)
""".format(
    _each_node("  {word} ( {lon} {lat} )"),
    _each_link("  L{a}{b} ( {one} {other} ) 2500.00 0.00 0.00 0.00 ( 40.00 1.00 80.00 1.50 )"),
    _each_link("  D{a}{b} ( {one} {other} ) 1 {ms} UNLIMITED"),
)

SNDLIB_XML = """<?xml version="1.0" encoding="UTF-8"?>
<network xmlns="http://sndlib.zib.de/network" version="1.0"><networkStructure>
<nodes coordinatesType="geographical">
{}
</nodes><links>
{}
</links></networkStructure><demands>
{}
</demands></network>
""".format(
    _each_node('<node id="{word}"><coordinates><x>{lon}</x><y>{lat}</y></coordinates></node>'),
    _each_link(
        '<link id="L{a}{b}"><source>{one}</source><target>{other}</target><additionalModules>'
        "<addModule><capacity>2500.0</capacity></addModule></additionalModules></link>"
    ),
    _each_link(
        '<demand id="D{a}{b}"><source>{one}</source><target>{other}</target>'
        "<demandValue> {ms} </demandValue></demand>"
    ),
)

ROCKETFUEL = _each_link("{one},+X{a} {other},+X{b} {ms}\n{other},+X{b} {one},+X{a} {ms}") + "\n"
EDGES = "source,target,latency_ms,mbps\n" + _each_link("{one},{other},{ms},2500") + "\n"
NODES = "id,label,latitude,longitude\n" + _each_node('{word},"{label}",{lat},{lon}') + "\n"

# Each file's text, its latencies and its links' speed.
NETWORKS = {
    "zoo.graphml": (ZOO_GRAPHML, FLOWN_MS, 2500),
    "zoo.gml": (ZOO_GML, FLOWN_MS, 2500),
    "yed.graphml": (YED, GIVEN_MS, None),
    "gephi.graphml": (GEPHI, FLOWN_MS, None),
    "sndlib.txt": (SNDLIB, FLOWN_MS, 2500),
    "sndlib.xml": (SNDLIB_XML, FLOWN_MS, 2500),
    "latencies.intra": (ROCKETFUEL, GIVEN_MS, None),
    "links.json": (_node_link("links"), FLOWN_MS, None),
    "edges.json": (_node_link("edges", demands={"0": {"1": 5}}), FLOWN_MS, None),
    "edges.csv": (EDGES, GIVEN_MS, 2500),
}
