def test_overlapping_soft_subsets_do_not_hide_each_other(load, rows):
    subsets = [
        ("time", "0 h", "13"),
        ("time", "2 h", "24"),
        ("agent", "a", "12"),
        ("agent", "x", "1234"),
    ]
    head = "".join(
        f"^SUBSET = s\n!subset_description = {text}\n!subset_type = {kind}\n"
        f"!subset_sample_id = {','.join('GSM' + n for n in members)}\n"
        for kind, text, members in subsets
    )
    table = "!dataset_table_begin\nID_REF|IDENTIFIER|GSM1|GSM2|GSM3|GSM4\n" + rows("{}|s")
    course = load(head + table + "!dataset_table_end\n")
    assert list(course.times) == [0, 2, 0, 2]
    assert list(course.conditions) == ["a; x", "a; x", "x", "x"]
