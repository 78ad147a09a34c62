from pathlib import Path

import numpy as np
import pandas as pd

from chronomix import predict

# Written by version 0.1.0 from simulated counts. Every later version must read it as it is.
FORMAT_1 = Path(__file__).parent / "format1"


def test_a_model_of_format_1_still_gives_the_posteriors_that_it_gave():
    result = predict(FORMAT_1 / "model.json", FORMAT_1 / "genes.tsv")
    expected = pd.read_csv(FORMAT_1 / "expected.tsv", sep="\t")
    assert result.assignments["status"].tolist() == expected["status"].tolist()
    np.testing.assert_allclose(
        result.posteriors.iloc[:, 1:], expected.filter(like="cluster_"), atol=1e-7
    )
