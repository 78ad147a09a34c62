def test_a_cdt_files_ids_follow_gid_even_if_they_are_numbers(load, rows):
    head = "GID|CLID|NAME|GWEIGHT|0|1|2|4\nAID||||ARRY0X|ARRY1X|ARRY2X|ARRY3X\nEWEIGHT||||1|1|1|1\n"
    assert list(load(head + rows("GENE{0}X|00{0}|n|1")).values.index) == ["001", "002"]


def test_weights_and_orders_of_a_pcl_file_are_not_values(load, rows):
    head = "YORF|NAME|GWEIGHT|GORDER|0|1|2|4\nEWEIGHT||||1|1|1|1\nEORDER||||4|3|2|1\n"
    assert list(load(head + rows("Y{0}|n|1|{0}")).times) == [0, 1, 2, 4]
