"""The way through a scan: count each block, and then read it against its contexts' sample."""

from collections.abc import Iterable, Iterator

from pandas_mh._audit import Audit
from pandas_mh._errors import InputError
from pandas_mh._input import records
from pandas_mh._input.columns import Columns
from pandas_mh._input.request import Request
from pandas_mh._scan import blocks, dosages
from pandas_mh._scan.blocks import Block
from pandas_mh._scan.counted_block import CountedBlock
from pandas_mh._scan.counts import Counter, Counts
from pandas_mh._scan.dosages import Dosages
from pandas_mh._stratify import advice, sides
from pandas_mh._stratify.crosstab import Crosstab
from pandas_mh._stratify.levels import Levels
from pandas_mh._stratify.sample import Sample, prepare
from pandas_mh._stratify.scores import Trend
from pandas_mh._stratify.study import Study
from pandas_mh._values import cleaning
from pandas_mh._values.codes import encode


def count(
    columns: Columns, request: Request, plan: list[Block], sums_suffice: bool = False
) -> Iterator[Counts | Dosages]:
    other = counter = None
    for block in plan:
        if counter is None or block.other != other:
            other, counter = (
                block.other,
                Counter(records.read(columns, request, block.other_variable(request))),
            )
        values, names = blocks.read(columns, request, block)
        if sums_suffice and block.role == "exposure" and dosages.suits(values, counter):
            yield dosages.summarise(counter, block, names, values.to_numpy())
        else:
            coded = encode(values)
            if request.names_blanks(block.role):
                coded = cleaning.with_blank_level(coded)
            yield from counter.count(block, names, coded)


class Scan:
    def __init__(self, request: Request, audit: Audit) -> None:
        self.request, self.audit = request, audit
        self._contexts: object = None
        self._sample: Sample
        # A named value need only occur in some column. Until it has, this holds the error.
        self._unmet: dict[tuple[str, int], InputError | None] = {}

    def studies(self, found: Iterable[Counts | Dosages]) -> Iterator[Study]:
        for each in found:
            assert isinstance(each, Counts)
            yield from self._part(each).studies()
        self._close()

    def crosstabs(
        self, found: Iterable[Counts | Dosages], trend: Trend | None
    ) -> Iterator[Crosstab]:
        for each in found:
            if isinstance(each, Counts):
                yield self._part(each).crosstab(trend)
            else:
                yield dosages.crosstab(each, self._sample_of(each), self.request, self.audit)
        self._close()

    def _sample_of(self, found: Counts | Dosages) -> Sample:
        if found.contexts is not self._contexts:
            request, self._contexts = self.request, found.contexts
            # A group keeps its row even for a listed column that it has no value of.
            self._sample = prepare(
                found.contexts, found.key_names, request, self.audit, request.scanned
            )
            self.audit.incomplete = None
            for role, levels in self._sample.levels.items():
                if role in request.scanned:
                    self._note_named(levels)
                else:
                    sides.require_named(levels, request)
        return self._sample

    def _part(self, counts: Counts) -> CountedBlock:
        part = CountedBlock(counts, self._sample_of(counts), self.request, self.audit)
        for levels in part.scanned.levels:
            self._note_named(levels)
        return part

    def _note_named(self, levels: Levels) -> None:
        for position, (keyword, value, occurs) in enumerate(
            sides.named_values(levels, self.request)
        ):
            if occurs or (keyword, position) not in self._unmet:
                self._unmet[keyword, position] = (
                    None if occurs else advice.absent(levels, keyword, value)
                )

    def _close(self) -> None:
        for error in filter(None, self._unmet.values()):
            raise error
