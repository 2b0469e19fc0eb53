import pytest

from psmbench.confidence.assign import accepted
from psmbench.formats.fasta import read_fasta
from psmbench.formats.psms import read_psms
from psmbench.harness.plugins.registry import resolve_protein_method, resolve_ranker
from psmbench.proteins.inference import as_ranked, infer_proteins
from psmbench.rankers.core.rescoring import rescore_table
from psmbench.tables.design import ProteinSet
from psmbench.workflows.infer import infer


def prest(data, mixture):
    return sorted(data.glob(f"prest/*mixture{mixture}rep1*.tab"))


def found_and_error(data, proteins, pools):
    present = ProteinSet(frozenset(read_fasta([data / f"prest/prest_pool_{pool}.fasta" for pool in pools]).accessions))
    is_present = present.holds_any(accepted(proteins, 0.05)["proteins"])
    return is_present.sum(), 1 - is_present.mean()


def test_picked_finds_pool_a_with_few_errors(data):
    found, error = found_and_error(data, infer(prest(data, "A"), method="picked").proteins, "a")
    assert found >= 150 and error < 0.1


@pytest.mark.parametrize("method", ["picked", "proteinprophet", "idpicker"])
def test_both_pools_are_found_in_their_mixture(data, method):
    ranked = as_ranked(read_psms(prest(data, "AB")))
    found, error = found_and_error(data, infer_proteins(resolve_protein_method(method), ranked=ranked).proteins, "ab")
    assert found >= 300 and error < 0.1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("psms", "fasta", "least"),
    [
        ("worm-mzid/c_elegans.mzid.gz", None, 450),
        ("human-pin/scope2_FP97AA.pin", "human-pin/human_sp_td.fasta", 450),
        ("human-pin/phospho_rep1.pin", "human-pin/human_sp_td.fasta", 2300),
    ],
)
def test_every_method_finds_much_the_same_proteins(data, psms, fasta, least):
    table, proteome = read_psms(data / psms), read_fasta(data / fasta) if fasta else None
    ranked = rescore_table(table, resolve_ranker("percolator"))
    found = {}
    for name in ("picked", "proteinprophet", "idpicker", "barista"):
        result = infer_proteins(resolve_protein_method(name), table=table, ranked=ranked, proteome=proteome)
        assert result.protocol == "cross-fitted"
        found[name] = accepted(result.proteins)["proteins"]
    picked = ProteinSet(frozenset(";".join(found["picked"]).split(";")))
    for name, groups in found.items():
        assert len(groups) >= least, name
        assert picked.holds_any(groups).mean() > 0.85, name
