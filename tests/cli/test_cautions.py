def opening(outcome):
    return " ".join(outcome.out.partition("Control law")[0].split())


def test_thin_margins_stand_beside_the_verdict(deadbeat):
    # The pole 10 - 10 g stays inside for 0.9 < g < 1.1, and 20 log10(1.1) = 0.828.
    outcome = deadbeat("design", "1/(z-10)", "--method", "rst", "--poles", 0)
    assert outcome.status == 0
    assert "Caution: The margins are thin" in opening(outcome)
    assert "0.828 dB of gain" in opening(outcome)


def test_a_large_overshoot_stands_beside_the_verdict(deadbeat):
    # The output is 0, 3, 1, 1, ...
    assert "overshoots by 200%" in opening(deadbeat("design", "(3z-2)/z^2"))


def test_a_sound_or_symbolic_design_has_no_caution(deadbeat):
    for plant in ("1/(s(s+1))", "a/(s+a)"):
        assert "Caution" not in deadbeat("design", plant, "-T", 1).out
