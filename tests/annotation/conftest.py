"""A made-up human, whose sources a server on loopback offers."""

import gzip
import io
import threading
import zipfile
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

N_GENES = 400


def _lines(rows):
    return "".join("\t".join(map(str, row)) + "\n" for row in rows).encode()


def _files():
    """Genes 0 to 29 are of a heat response, and of HSF. Gene 7's synonym is gene 8's symbol."""
    synonyms = {5: "OLD5|SHARED", 6: "SHARED", 7: "SYM8"}
    info = [["#tax_id", "GeneID", "Symbol", "LocusTag", "Synonyms", "dbXrefs"]]
    info += [
        [
            9606,
            1000 + i,
            f"SYM{i}",
            "-",
            synonyms.get(i, "-"),
            f"MIM:{1001 + i}|Ensembl:ENSG{i:011}",
        ]
        for i in range(N_GENES)
    ]
    info += [[63221, 9, "SYM1", "-", "-", "-"], [9606, 8, "NEWENTRY", "-", "-", "-"]]
    terms = [(i, "", 2 if i < 30 else 3 + i % 5) for i in range(N_GENES)] + [(399, "NOT|", 2)]
    gaf = [
        [
            "UniProtKB",
            f"P{i:05}",
            f"SYM{i}",
            f"{no}involved_in",
            f"GO:{term:07}",
            "r",
            "IDA",
            "",
            "P",
            "",
            "",
        ]
        for i, no, term in terms
    ]
    names = {1: "response to stress", 2: "response to <b>heat</b>"} | {
        n: f"other {n}" for n in range(3, 8)
    }
    obo = "format-version: 1.2\n" + "".join(
        f"\n[Term]\nid: GO:{n:07}\nname: {name}\n"
        + "is_a: GO:0000008\n" * (n > 2)
        + "is_a: GO:0000001\n" * (n == 2)
        for n, name in names.items()
    )
    obo += "\n[Term]\nid: GO:0000008\nname: the rest\n"
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr(
            "a.gmt", _lines([["Splicing", "R-HSA-1", *(f"SYM{i}" for i in range(60, 90))]])
        )
    targets = [f"HSF,SYM{i},1" for i in range(30)] + [f"REP,SYM{i},-1.0" for i in range(20)]
    targets += [f"IDLE,SYM{i},1" for i in range(100, 140)]
    go, ncbi = "current.geneontology.org", "ftp.ncbi.nlm.nih.gov/gene/DATA/GENE_INFO"
    return {
        "names": (f"{ncbi}/Mammalia/Homo_sapiens.gene_info.gz", gzip.compress(_lines(info))),
        "terms": (
            f"{go}/annotations/gaf/HUMAN-uniprot.gaf.gz",
            gzip.compress(b"!gaf\n" + _lines(gaf)),
        ),
        "ontology": (f"{go}/ontology/go-basic.obo", obo.encode()),
        "pathways": ("reactome.org/download/current/ReactomePathways.gmt.zip", packed.getvalue()),
        "regulons": (
            "zenodo.org/records/8192729/files/CollecTRI_regulons.csv",
            "\n".join(["source,target,weight", *targets, ""]).encode(),
        ),
    }


@pytest.fixture
def serve(tmp_path, monkeypatch):
    """Serve a folder as the mirror. `answer` may take over a request, and return True."""
    servers = []

    def serve(folder):
        state = SimpleNamespace(folder=folder, asked=[], answer=lambda handler: False)

        class Handler(SimpleHTTPRequestHandler):
            def do_GET(self):
                state.asked.append((self.path, self.headers["User-Agent"]))
                if not state.answer(self):
                    super().do_GET()

            def log_message(self, *_):
                pass

        state.server = ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder))
        threading.Thread(target=state.server.serve_forever, args=(0.01,), daemon=True).start()
        servers.append(state.server)
        monkeypatch.setenv("CHRONOMIX_MIRROR", f"http://127.0.0.1:{state.server.server_port}/")
        return state

    yield serve
    for server in servers:
        server.shutdown()
        server.server_close()


@pytest.fixture
def mirror(serve, tmp_path):
    state, paths = serve(tmp_path / "mirror"), {}
    for key, (path, content) in _files().items():
        paths[key] = state.folder / path
        paths[key].parent.mkdir(parents=True, exist_ok=True)
        paths[key].write_bytes(content)
    state.paths = paths
    return state


@pytest.fixture
def heated():
    """Logs in which the first 30 genes rise from 2 h, by their Ensembl IDs with versions."""
    rng, hours = np.random.default_rng(0), np.repeat([0, 1, 2, 4, 8], 3)
    logs = rng.normal(8, 2, (N_GENES, 1)) + rng.normal(0, 0.2, (N_GENES, 15))
    logs[:30] += 3 * (hours >= 2)
    names = [f"{hour}h_r{i % 3 + 1}" for i, hour in enumerate(hours)]
    return pd.DataFrame(
        logs, pd.Index([f"ENSG{i:011}.7" for i in range(N_GENES)], name="gene"), names
    )
