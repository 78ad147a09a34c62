"""What the usual names of columns mean."""

from __future__ import annotations

import re


def key(name: str) -> str:
    """A name without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", name.lower())


def unwrapped(name: str) -> str:
    """A name without what ArrayExpress ("Factor Value[time]") or GEOquery ("time:ch1") adds."""
    wrapped = re.fullmatch(
        r"(?i)(?:factor ?value|characteristics|unit) ?\[(.+)\](?: \(\d+\))?|(.+)[:.]ch1", name
    )
    return wrapped[1] or wrapped[2] if wrapped else name


class Names:
    """A family of column names: `"Gene Symbol" in GENE`."""

    def __init__(self, pattern: str) -> None:
        self._pattern = re.compile(pattern, re.VERBOSE)

    def __contains__(self, name: str) -> bool:
        return bool(self._pattern.fullmatch(key(unwrapped(name))[:100]))


GENE = Names(
    r"""(ensembl|entrez|ncbi|hgnc|mgi|external|official|systematic|affy|refseq|uniprot)?
    (gene|probe|probeset|transcript|feature|protein|locus|orf|yorf|spot|clone|tracking|target|
     uniq|unique|row|mirna|peptide|metabolite)?s?
    (id|name|symbol|identifier|accession|tag|stableid)?s?(?<=..)|cycid|idref|gid|index|unnamed0"""
)
ANNOTATION = Names(
    r"""(true|known|main|gene)?(class|cluster|label|category|module|gp|group|phase|family|type)s?
    |class\d|truth|description|desc|annotation|notes?|comments?|function|product|(gene)?biotype
    |chr|chrom|chromosome|seqnames?|start|end|stop|strand|position|width|gc|gccontent
    |(gene|transcript|exon|eff|effective)?(length|len)(bp|kb)?|gweight|gorder|weight
    |(adj)?[pq]val(ue)?|padj|fdr|bhq|adjp|(log2?)?(fc|foldchange)|lfcse|basemean|aveexpr|logcpm
    |stat|score|rank|(row)?(mean|average|avg|median|sum|total|max|sd|stdev|std|var|variance|cv)
    |amplitude|period|peak(time)?|membership|probability|gi|taxid"""
)
SAMPLE = Names(
    r"""(sample|library|array|column|file|run)s?(id|name|accession|title)?|geoaccession|title"""
)
TIME = Names(
    r"""(?!tpm$|t[smd]$)(sampling|sample|collection|harvest|zeitgeber|circadian|elapsed)?
    (time|perttime|timepoint|tp|t|zt|ct|age)s?(in)?
    (s|sec|seconds?|m|mins?|minutes?|h|hrs?|hours?|d|days?|wks?|weeks?|months?|years?)?
    |(seconds?|secs?|mins?|minutes?|h|hrs?|hours?|days?|weeks?|months?|years?)((post|after)\w+)?
    |[hdw]p[ifta]|zeit|temps|tiempo|tempo"""
)
TIME_UNIT = Names(r"(pert)?(time|timepoint|age|duration)?units?")
CONDITION = Names(
    r"""(condition|cond|treatment|treat|trt|strain|genotype|group|tissue|cellline|celltype|diet|
    genotypevariation|agent|infection|stimulus|stimulation|stress|drug|medium|media|diseasestate|
    protocol|growthprotocol|dose|series|organ|cultivar|ecotype|treatedwith)s?(name|id)?"""
)
REPLICATE = Names(r"(bio|biol|biological|tech|technical)?(rep|repl|replicate)s?(id|no|number)?")
VALUE = Names(
    r"""(log2?|norm|normali[sz]ed|gene|raw)?
    (value|expression|expr|exprs|count|tpm|fpkm|rpkm|cpm|abundance|intensity|signal|level|ratio|
     measurement)s?(value|level)?"""
)
NUISANCE = Names(
    r"""(aid|eweight|eorder|batch|sex|gender|unit|label|subject|donor|patient|individual|mouse|animal
    |lane|plate|flowcell|date|file)s?(id)?"""
)


def describes_samples(name: str) -> bool:
    return any(name in family for family in (TIME, CONDITION, REPLICATE, NUISANCE))
