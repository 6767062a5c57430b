import pyarrow as pa
import pytest

from fdrflow.markers.chromosomes import on_autosome, species_warnings


def test_autosomes_are_told_however_they_are_spelt():
    assert on_autosome(pa.array(["1", "chr22", "02", "2L", "27", "IV"])).all()
    assert not on_autosome(pa.array(["X", "chrx", "chrY", "XY", "chrM", "MT", "Z", "W", "PAR1"])).any()


@pytest.mark.parametrize(
    ("last", "named", "autosomes", "expected", "warned"),
    [
        (26, ["0X"], 22, 26, False),  # X has its name, so 23 cannot be its code
        (26, [], 22, 22, False),
        (30, [], 29, 29, False),
        (30, [], 22, 30, True),
        (29, ["chrX", "chrM"], 22, 29, False),
        (21, [], 19, 19, False),
    ],
)
def test_numbers_mean_what_the_species_says(last, named, autosomes, expected, warned):
    chrom = pa.array([*map(str, range(1, last + 1)), *named, None])
    assert on_autosome(chrom, autosomes).tolist() == [index < expected for index in range(len(chrom))]
    assert bool(species_warnings(chrom, autosomes)) == warned
