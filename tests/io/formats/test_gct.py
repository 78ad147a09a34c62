def test_gct_metadata_gives_units_and_a_condition_that_does_not_apply(load, rows):
    head = (
        "#1.3\n2|4|1|3\nid|value|a|b|c|d\npert_time|na|30|2|30|2\npert_time_unit|na|min|h|min|h\n"
    )
    course = load(head + "dose|-666|-666|-666|5|5\n" + rows("g{}|1"))
    assert (list(course.times), course.time_unit) == ([30, 120, 30, 120], "min")
    assert list(course.conditions) == ["NA", "NA", "5", "5"]
