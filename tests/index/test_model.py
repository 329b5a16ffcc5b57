"""Any sequence of calls leaves an index equal to a plain dict."""

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test
from support.kinds import KINDS

import shapehash as sh

ids = st.integers(0, 9) | st.sampled_from(["0", "a", "", 2**70])
numbers = st.integers(0, 11)


@pytest.mark.filterwarnings("ignore:.*far from every landmark")
@pytest.mark.parametrize("name", KINDS)
def test_an_index_behaves_as_a_dict(name, tmp_path, monkeypatch):
    kind, path = KINDS[name], tmp_path / "index"
    monkeypatch.setattr("shapehash._store.segments._FEW_ROWS", 1)  # so that there are several
    monkeypatch.setattr("shapehash._store.segments._GROWTH", 2)
    monkeypatch.setattr("shapehash._store.postings._FEW_ROWS", 1)

    class Machine(RuleBasedStateMachine):
        def __init__(self):
            super().__init__()
            path.unlink(missing_ok=True)
            self.index, self.model = kind.open(path), {}

        @rule(new=st.dictionaries(ids, numbers, max_size=6), replace=st.booleans())
        def add(self, new, replace):
            if not replace and new.keys() & self.model.keys():
                with pytest.raises(sh.ShapehashError, match="already"):
                    self.index.add(kind.pick(new.values()), ids=list(new))
            else:
                self.index.add(kind.pick(new.values()), ids=list(new), replace=replace)
                self.model |= new

        @rule(gone=st.lists(ids, max_size=2, unique=True))
        def remove(self, gone):
            if self.model.keys() >= set(gone):
                self.index.remove(gone)
                self.model = {id_: n for id_, n in self.model.items() if id_ not in gone}
            else:
                with pytest.raises(KeyError):
                    self.index.remove(gone)

        @rule()
        def compact(self):
            self.index.compact()

        @rule()
        def reopen(self):
            self.index.close()
            self.index = sh.open(path)

        @rule(query=numbers)
        def search(self, query):
            found = {
                id_: score for _, id_, score in self.index.search(kind.items[query], **kind.near)
            }
            scores = (
                kind.scores(kind.items[query], kind.pick(self.model.values()))
                if self.model
                else np.empty(0)
            )
            expected = {
                id_: s for id_, s in zip(self.model, scores, strict=True) if kind.matching(s)
            }
            assert found == pytest.approx(expected, abs=1e-9)

        @invariant()
        def same_items(self):
            assert len(self.index) == len(self.model)
            assert all(
                kind.same(self.index.get(id_), kind.items[n]) for id_, n in self.model.items()
            )

        def teardown(self):
            self.index.check()
            self.index.close()

    run_state_machine_as_test(Machine, settings=settings(max_examples=15, stateful_step_count=30))
