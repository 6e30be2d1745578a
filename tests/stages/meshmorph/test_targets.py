from neuropipe.stages.meshmorph.targets import WIDTHS, tunnels_have_stalled


def log_of(*readings):
    rows = [
        {"spring_nm": {"gap": gap, "tunnel_opening": opening}, "tunnel_width_nm": width}
        for gap, opening, width in readings
    ]
    return [{}, {}, *rows]


def test_walls_that_retreat_without_widening_the_tunnels_have_stalled():
    free = 2 * WIDTHS.low
    assert tunnels_have_stalled(log_of((free, 20, 40), (free, 25, 40), (free, 30, 40)))
    assert not tunnels_have_stalled(log_of((free, 20, 40), (free, 25, 45), (free, 30, 50)))


def test_a_swing_with_the_sheets_at_their_limit_is_no_stall():
    free, held = 2 * WIDTHS.low, WIDTHS.low
    swing = (held, 30, 45), (held, 40, 50), (held, 30, 45)
    assert not tunnels_have_stalled(log_of((free, 20, 40), (free, 21, 41), *swing, (free, 26, 40)))
