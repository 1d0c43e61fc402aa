def test_a_plain_trainer_makes_a_contour_that_gives_the_exact_values(execute):
    found, pictures = execute("lightning", "dict(r2=curve.r2, checks=second_check.checks, summary=summary)")
    assert pictures == 1
    assert max(found["r2"]) > 0.1
    (check,) = found["checks"]
    assert check["gain"] - 1 > 3 * check["gain_error"]
    for name in ("charge", "double_occupancy", "energy"):
        entry = found["summary"]["observables"][name]
        assert abs(entry["pull"]) < 4.5 and entry["error"] < 0.1 * abs(entry["exact"])
