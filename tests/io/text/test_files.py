import io
import zipfile

BODY = "a,1.5,2,3\nb,4,,6.25\n"
CLEAN = "gene,0,10,20\n" + BODY


def test_a_zip_of_one_table_is_unpacked(load, assert_clean):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("table.csv", CLEAN)
    assert_clean(load(packed.getvalue()))
