"""What the usual names of columns mean, whichever tool or person wrote them."""

import re
from functools import lru_cache

from chronomix.errors import InputError
from chronomix.messages import listing


@lru_cache(2**14)
def name_key(name: str) -> str:
    """Return the name without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", name.lower())


@lru_cache(2**14)
def unwrapped(name: str) -> str:
    """Return the name less what ArrayExpress ("Factor Value[time]") or GEOquery (":ch1") adds."""
    wrapped = re.fullmatch(
        r"(?i)(?:factor ?value|characteristics|unit) ?\[(.+)\](?: \(\d+\))?|(.+)[:.]ch1", name
    )
    return wrapped[1] or wrapped[2] if wrapped else name


class NameFamily:
    """A family of column names: `"Gene Symbol" in GENE`."""

    def __init__(self, pattern: str) -> None:
        self._pattern = re.compile(pattern, re.VERBOSE)

    def __contains__(self, name: str) -> bool:
        return bool(self._pattern.fullmatch(name_key(unwrapped(name))[:100]))


GENE = NameFamily(
    r"""(ensembl|entrez|ncbi|hgnc|mgi|external|official|systematic|affy|refseq|uniprot)?
    (gene|probe|probeset|transcript|feature|protein|locus|orf|yorf|spot|clone|tracking|target|
     uniq|unique|row|mirna|peptide|metabolite|compound|biochemical|lipid|proteingroup)?s?
    (id|name|symbol|identifier|accession|tag|stableid)?s?(?<=..)|cycid|idref|gid|index|unnamed0"""
)
ANNOTATION = NameFamily(
    r"""(true|known|main|gene)?(class|cluster|label|category|module|gp|group|phase|family|type)s?
    |class\d|truth|description|desc|annotation|notes?|comments?|function|product|(gene)?biotype
    |chr|chrom|chromosome|seqnames?|start|end|stop|strand|position|width|gc|gccontent
    |(gene|transcript|exon|eff|effective)?(length|len)(bp|kb)?|gweight|gorder|weight|\w*sortorder
    |(adj)?[pq]val(ue)?|padj|fdr|bhq|adjp|(log2?)?(fc|foldchange)|lfcse|basemean|aveexpr|logcpm
    |stat|score|rank|(row)?(mean|average|avg|median|sum|total|max|sd|stdev|std|var|variance|cv)
    |amplitude|period|peak(time)?|membership|probability|gi|taxid
    |\w*[a-z]score|(razor|unique)+peptides|psms|(sequence)?coverage|(mw|molweight)(kda)?|calcpi|aas
    |(row|average)?(mz|retentiontime|rt)(min|max|med|s|sec)?|\w*(mass|calcmw)(da|kda)?|charge|ccs
    |(tx|cds|gene|chrom|peak)(start|end)(bp|position)?|(start|end)(bp|pos|position)|tss|adduct"""
)
SAMPLE = NameFamily(
    r"""(sample|library|array|column|file|run)s?(id|name|accession|title)?|geoaccession|title"""
)
TIME = NameFamily(
    r"""(?!tpm$|tss$|t[smd]$)(sampling|sample|collection|harvest|zeitgeber|circadian|elapsed)?
    (time|perttime|timepoint|tp|t|zt|ct|age)s?(in)?
    (s|sec|seconds?|m|mins?|minutes?|h|hrs?|hours?|d|days?|wks?|weeks?|months?|years?)?
    |(seconds?|secs?|mins?|minutes?|h|hrs?|hours?|days?|weeks?|months?|years?)((post|after)\w+)?
    |[hdw]p[ifta]|zeit|temps|tiempo|tempo"""
)
TIME_UNIT = NameFamily(r"(pert)?(time|timepoint|age|duration)?units?")
CONDITION = NameFamily(
    r"""(condition|cond|treatment|treat|trt|strain|genotype|group|tissue|cellline|celltype|diet|
    genotypevariation|agent|infection|stimulus|stimulation|stress|drug|medium|media|diseasestate|
    protocol|growthprotocol|dose|series|organ|cultivar|ecotype|treatedwith)s?(name|id)?"""
)
STAGE = NameFamily(r"(dev|development|developmental|life|growth|embryonic)?stages?(name)?|visit")
SUBJECT = NameFamily(
    r"""(subject|subj|donor|patient|animal|individual|indiv|mouse|participant|volunteer|person|rat
    |pig|cow|sheep|horse|monkey|macaque)s?(id|no|nr|num|number|name|code|identifier)?|usubjid"""
)
INJECTION = NameFamily(r"((tech|technical)(rep|repl|replicate)|injection|inj)s?(id|no|number)?")
REPLICATE = NameFamily(
    r"(bio|biol|biological|tech|technical)?(rep|repl|replicate)s?(id|no|number)?"
)
VALUE = NameFamily(
    r"""(log2?|norm|normali[sz]ed|gene|raw)?
    (value|expression|expr|exprs|count|tpm|fpkm|rpkm|cpm|abundance|intensity|signal|level|ratio|
     measurement)s?(value|level)?"""
)
MEASURED = NameFamily(
    r"""(rna)?(rin|rqn)(e|score|value|number)?|rnaintegrity\w*|dv200|bmi|pmi|postmortem\w*|od600
    |(body)?weight(k?g)?|(lib|library)sizes?|sizefactors?|(total|mapped)reads|(seq\w*)?depth
    |(rna)?(yield|conc|concentration)(ng\w*|ug)?"""
)
NUISANCE = NameFamily(
    r"(aid|eweight|eorder|batch|sex|gender|unit|label|lane|plate|flowcell|date|file)s?(id)?"
)
_ROW_KINDS = {
    "gene": "gene",
    "transcript": "transcript(?!om)|isoform|^tx(id|name)?$",
    "peptide": "peptide|precursor",
    "site": "phosphosite|^site(id)?$",
    "protein": "protein(?!coding)|proteom|uniprot",
    "metabolite": "metabol(ite|om)|compound|biochemical|hmdb",
    "lipid": "lipid",
    "peak": "peak",
}


def describes_samples(name: str) -> bool:
    """Whether this is the name of a fact about samples, such as their time or batch."""
    families = (TIME, STAGE, CONDITION, REPLICATE, INJECTION, SUBJECT, NUISANCE)
    return any(name in family for family in families)


def find_column(names: list[str], wanted: str, flag: str, source: str) -> int:
    """Return the position of the column that the user named, forgiving case and punctuation."""
    if wanted in names:
        return names.index(wanted)
    close = [j for j, n in enumerate(names) if name_key(n) == name_key(wanted) and n.isascii()]
    close = [j for j in close if not any(map(str.isdigit, wanted))] or [
        j for j, name in enumerate(names) if name.lower() == wanted.strip().lower()
    ]
    if len(close) != 1:
        raise InputError(
            f"{flag} names {wanted!r}, but {source} has no such column. "
            f"It has {listing(filter(None, names), 12)}."
        )
    return close[0]


def row_kind_in(name: str) -> str | None:
    """Return what the rows are, if the name of their column of IDs says so."""
    key = name_key(name)
    return next((kind for kind, words in _ROW_KINDS.items() if re.search(words, key)), None)
