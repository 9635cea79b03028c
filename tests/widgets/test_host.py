"""Calls from other threads reach the window once and in order, whether or not it waits for them."""

import threading

from napari_fuzzyseg.widgets.viewer._host import NapariHost


def send(host, made, values):
    def work():
        for value in values:
            host.call_soon(lambda value=value: made.append((value, threading.current_thread())))

    sender = threading.Thread(target=work)
    sender.start()
    sender.join()


def test_waiting_makes_calls_early_and_leaves_the_rest_to_the_event_loop(qtbot):
    host, made = NapariHost(), []
    send(host, made, range(5))
    assert host.wait(lambda: len(made) == 2, seconds=60) and len(made) == 2
    qtbot.waitUntil(lambda: len(made) == 5)
    qtbot.wait(20)
    assert made == [(value, threading.main_thread()) for value in range(5)]


def test_waiting_gives_up(qtbot):
    assert not NapariHost().wait(lambda: False, seconds=0.01)


def test_a_closed_window_gets_no_calls(qtbot):
    host, made = NapariHost(), []
    send(host, made, range(3))
    host.open = False
    assert not host.wait(lambda: bool(made), seconds=0.01)
    qtbot.wait(20)
    assert not made
