import pytest
import torch

from mcsgen.training.threads import threads_for


@pytest.mark.parametrize(
    ("width", "chosen", "threads"), [(10, None, 1), (1000, None, 3), (10, "4", 4)]
)
def test_threads_follow_the_size_of_the_network_unless_the_user_chose(
    monkeypatch, width, chosen, threads
):
    before = torch.get_num_threads()
    monkeypatch.delenv("MKL_NUM_THREADS", raising=False)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    if chosen:
        monkeypatch.setenv("OMP_NUM_THREADS", chosen)
    torch.set_num_threads(4)
    try:
        with threads_for(torch.nn.Linear(width, width)):
            assert torch.get_num_threads() == threads
        assert torch.get_num_threads() == 4
    finally:
        torch.set_num_threads(before)
