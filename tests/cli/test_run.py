import os
import random
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

# Copies the point's variables to its objectives, and notes in the journal that it finished.
ECHO = """
tail -n 1 | { IFS=, read -r id a b; printf 'cost,life\\n%s,%s\\n' "$a" "$b"; }
echo {id} >> "$0/journal"
"""
WAIT_FOR_GO = """
echo $$ $PPID > pids.part && mv pids.part pids
until [ -e "$0/go" ] || [ ! -e "$0/s" ]; do sleep 0.02; done
"""


def shell(script):
    return ["--", "sh", "-c", script, "{here}"]


def journal():
    return list(map(int, Path("journal").read_text().split())) if Path("journal").exists() else []


def wait_until(condition):
    deadline = time.monotonic() + 300  # generous, as a cold start compiles
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True)
    return state.stdout.strip()[:1] not in ("", "Z")


def start_blocked_run(ltppm):
    """A run whose two simulations wait for the file "go". Also their and the supervisor's pids."""
    ltppm.init("--max-evaluations", 4)
    process = ltppm.spawn("run", "--workers", 2, *shell(WAIT_FOR_GO + ECHO))
    files = [Path(f"s.runs/{id_}/pids") for id_ in (0, 1)]
    wait_until(lambda: all(map(Path.exists, files)))
    (first, supervisor), (second, _) = (map(int, file.read_text().split()) for file in files)
    return process, [first, second], supervisor


@pytest.fixture(autouse=True)
def release_blocked_simulations(tmp_path):
    yield
    (tmp_path / "go").touch()


def assert_each_ran_once(ltppm, n):
    log = ltppm("log")
    assert sorted(log.column("id", int)) == sorted(journal()) == list(range(n))
    assert (log.column("cost"), log.column("life")) == (log.column("a"), log.column("b"))
    assert ltppm.status("evaluations", "failed", "pending") == [n, 0, 0]


def test_run_spends_the_budget_and_clears_up(ltppm):
    ltppm.init("--max-evaluations", 20)
    assert ltppm("run", "--workers", 3, *shell(ECHO)).out == ""
    ltppm("run", *shell(ECHO))
    assert_each_ran_once(ltppm, 20)
    assert list(Path("s.runs").iterdir()) == []


def test_files_a_relative_script_and_arguments_that_no_shell_sees(ltppm):
    ltppm.init("--max-evaluations", 2)
    Path("model.py").write_text(
        "import json, os, sys\n"
        "point = json.load(open(sys.argv[1]))\n"
        "json.dump({'cost': point['a'], 'life': 1}, open(sys.argv[2][4:], 'w'))\n"
        "print(os.path.basename(os.getcwd()), sys.argv[3:])\n"
    )
    awkward = ["$(touch x); *", "--", "{other}", "--keep"]
    simulator = [sys.executable, "-S", "model.py", "{input}", "out={output}", *awkward]
    ltppm("run", "--keep", "--format", "jsonl", "--", *simulator)
    assert Path("s.runs/1/stdout.txt").read_text() == f"1 {awkward}\n"
    assert ltppm("log").column("cost") == ltppm("log").column("a")


@pytest.mark.parametrize(
    "output",
    [
        "1.125 2",
        "1.125,2",
        "1,125;2",
        "1.125D0\n2",
        "life;cost\n2;1.125",
        "solving...\ncost = 9\nLife: 2 years\ncost   =  1.125e+00 at= 3\ndone",
        '{\n "cost": 1.125,\n "life": 2\n}',
    ],
)
def test_forms_of_output(ltppm, output):
    ltppm.init("--max-evaluations", 1)
    ltppm("run", "--", "echo", output)
    assert [ltppm("log").rows[0][name] for name in ("cost", "life")] == ["1.125", "2.0"]


def test_each_kind_of_failure_is_logged_and_keeps_its_stderr(ltppm):
    ltppm.init("--max-evaluations", 7)
    script = """echo why {id} >&2
    case {id} in
        0) echo 1 1 > {output}; exit 7;;
        1) kill -KILL $$;;
        2) echo 1 2 3 > {output};;
        3) ;;
        4) echo nan 1 > {output};;
        5) printf 'cost,life\\n1,1\\n2,2\\n' > {output};;
        6) echo 1 1 > {output};;
    esac"""
    assert "id 0 failed: it ended with exit code 7" in ltppm("run", *shell(script)).err
    expected = ["crashed", "crashed", "unreadable", "unreadable", "failed", "unreadable", "ok"]
    assert ltppm("log").column("status") == expected
    for id_ in range(6):
        assert Path(f"s.runs/{id_}/stderr.txt").read_text() == f"why {id_}\n"
    assert ltppm.status("failed", "front") == [6, 1]


def test_a_timeout_ends_the_whole_process_group_even_if_it_resists(ltppm):
    ltppm.init("--max-evaluations", 1)
    script = "trap '' TERM; sleep 100 & echo $! > child; wait"
    assert "ran out of time" in ltppm("run", "--timeout", 1, *shell(script), code=1).err
    assert ltppm("log").column("status") == ["timeout"]
    assert not is_running(Path("s.runs/0/child").read_text().strip())


def test_a_program_that_cannot_start_costs_no_budget(ltppm):
    ltppm.init("--max-evaluations", 2)
    assert "'./simulate': no such file" in ltppm("run", "--", "./simulate", code=1).err
    Path("simulate").write_text("#!/bin/sh\r\necho 1 1\r\n")
    assert "chmod +x" in ltppm("run", "--", "./simulate", code=1).err
    Path("simulate").chmod(0o755)
    assert "check its #! line" in ltppm("run", "--", "./simulate", code=1).err
    assert ltppm.status("evaluations") == [0]
    ltppm("run", *shell(ECHO))
    assert_each_ran_once(ltppm, 2)


def test_failures_from_the_start_stop_the_run_with_the_cause(ltppm):
    ltppm.init("--max-evaluations", 30)
    Path("mesh.dat").touch()
    reply = ltppm("run", "--", "cat", "mesh.dat", code=1)
    assert "stopped after 10 failures" in reply.err
    assert "cat: mesh.dat:" in reply.err
    assert "write {here}/mesh.dat" in reply.err
    assert ltppm.status("evaluations", "pending") == [10, 0]
    ltppm("run", "--give-up-after", 0, *shell("[ {id} -gt 25 ] && echo 1 1"))
    assert ltppm.status("failed", "done") == [26, True]


def test_an_outage_stops_the_run_and_keeps_its_points_pending(ltppm):
    ltppm.init("--max-evaluations", 40)
    script = '[ {id} -ge 12 ] && touch "$0/down"; [ -e "$0/down" ] && echo no licence >&2 && exit 9'
    reply = ltppm("run", *shell(script + ECHO), code=1)
    assert "stopped working" in reply.err
    assert "no licence" in reply.err
    assert ltppm.status("evaluations", "failed", "pending") == [12, 0, 10]
    ltppm("run", *shell(ECHO))
    assert_each_ran_once(ltppm, 40)


def test_a_retracted_simulation_is_run_again(ltppm):
    ltppm.init("--max-evaluations", 3)
    ltppm("run", "--keep", "--", "echo", "1 1")
    ltppm("retract", 1)
    ltppm("run", "--", "echo", "2 2")
    assert [(row["id"], row["cost"]) for row in ltppm("log").rows][1:] == [
        ("2", "1.0"),
        ("1", "2.0"),
    ]


def test_names_with_signs_and_recorded_outputs_are_read_from_lines(ltppm):
    ltppm.init(
        "--max-evaluations", 1, "--constraint", "V(t=0) <= 9", "--record", "cost:max", "spare"
    )
    ltppm("run", "--", "echo", "cost = 1\ncost:max = 5\nlife: 2\nV(t=0) = 3")
    row = ltppm("log").rows[0]
    assert list(row.values())[1:7] == ["ok", "1.0", "2.0", "3.0", "5.0", "NaN"]


def test_quick_crashes_do_not_stop_a_run_whose_slow_simulation_succeeds(ltppm):
    ltppm.init("--max-evaluations", 8)
    script = """case {id} in
        0) until [ -e ../3/outcome.json ]; do sleep 0.02; done; sleep 0.2;;
        [123]) exit 1;;
    esac; echo 1 1"""
    ltppm("run", "--workers", 2, "--give-up-after", 3, *shell(script))
    assert ltppm.status("failed", "done") == [3, True]


def test_points_asked_by_other_jobs_are_left_to_them(ltppm):
    ltppm.init("--max-evaluations", 5)
    asked = ltppm("ask", "-n", 2)
    assert "tell or cancel them" in ltppm("run", *shell(ECHO)).err
    assert journal() == [2, 3, 4]
    assert ltppm("pending").out == asked.out


def test_two_runs_share_a_study(ltppm):
    first, _, _ = start_blocked_run(ltppm)
    second = ltppm.spawn("run", *shell(ECHO))
    wait_until(lambda: journal() == [2, 3])
    Path("go").touch()
    assert [first.wait(), second.wait()] == [0, 0]
    assert_each_ran_once(ltppm, 4)


def test_kill_9_at_any_moment_loses_and_repeats_nothing(ltppm):
    ltppm.init("--max-evaluations", 80)
    arguments = ["run", "--workers", 3, *shell("sleep 0.02" + ECHO)]
    moments = random.Random(1)
    for target in range(1, 60, 10):
        process = ltppm.spawn(*arguments)
        goal = min(80, max(target, len(journal()) + 1))
        wait_until(lambda goal=goal: len(journal()) >= goal)
        time.sleep(moments.uniform(0, 0.04))
        process.kill()
        process.wait()
    ltppm(*arguments)
    assert_each_ran_once(ltppm, 80)


def test_simulations_outlive_a_killed_run_and_count_as_its_successors_workers(ltppm):
    process, _, _ = start_blocked_run(ltppm)
    process.kill()
    process.wait()
    successor = ltppm.spawn("run", "--workers", 3, *shell(WAIT_FOR_GO + ECHO))
    wait_until(Path("s.runs/2/pids").exists)
    assert ltppm.status("pending") == [3]
    Path("go").touch()
    assert successor.wait() == 0
    assert_each_ran_once(ltppm, 4)


@pytest.mark.parametrize("how", ["interrupt", "terminate", "kill everything"])
def test_simulations_cut_short_are_run_again_and_are_not_failures(ltppm, how):
    process, simulators, supervisor = start_blocked_run(ltppm)
    points = ltppm("pending").column("a")
    if how == "kill everything":
        for pid in (process.pid, supervisor, *simulators):
            os.kill(pid, signal.SIGKILL)
    else:
        process.send_signal(signal.SIGINT if how == "interrupt" else signal.SIGTERM)
    assert process.wait() == (-9 if how == "kill everything" else 130)
    wait_until(lambda: not any(map(is_running, [supervisor, *simulators])))
    ltppm("run", *shell(ECHO))
    assert_each_ran_once(ltppm, 4)
    assert ltppm("log").column("a")[:2] == points


def test_a_result_for_a_point_cancelled_meanwhile_stays_in_its_folder(ltppm):
    process, _, _ = start_blocked_run(ltppm)
    ltppm("cancel", 0)
    Path("go").touch()
    assert process.wait() == 0
    assert sorted(ltppm("log").column("id", int)) == [1, 2, 3, 4]
    assert Path("s.runs/0/stdout.txt").read_text().startswith("cost,life\n")
