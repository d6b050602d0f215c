"""The fit of each trading day, made when it is first needed from the fit of the day before."""

import numpy as np

from storvex.forecasting.forecaster import MODELS, FittedModel, Forecaster, shortest_history
from storvex.operation.observations import Observations
from storvex.operation.timetable import Timetable, TradingDay
from storvex.support import checks


class DailyFits:
    """Fits of one observed series. Each depends on the observations before its origin alone."""

    def __init__(
        self, timetable: Timetable, observations: Observations, model: str, series: str = "prices"
    ) -> None:
        self.name = checks.choice("model", model, MODELS)
        self.timetable, self.observations, self._series = timetable, observations, series
        self._fits: dict[int, tuple[Forecaster, int]] = {}  # by origin, with the number of its edge
        # By origin, the model that was made last. Other traders and batteries can use it too.
        self._models: dict[int, tuple[object, FittedModel]] = {}

    def usable(self, day: TradingDay) -> bool:
        """Whether a day has enough history for a fit."""
        if day.origin <= 0:
            return False
        forecaster, edge = self._at(day.origin)
        return bool(forecaster.seen[edge] >= shortest_history(self.timetable.calendar))

    def latest(self, day: TradingDay) -> int:
        """The step of the last value that a day's fit has seen."""
        forecaster, edge = self._at(day.origin)
        return forecaster.latest(edge)

    def model(self, day: TradingDay, first: int, end: int, late: bool = False) -> FittedModel:
        """What a day's fit says of steps `first` to `end` - 1."""
        key, last = (first, day.published, late), self._models.get(day.origin)
        if last and last[0] == key and (known := last[1].shortened(end - first)):
            return known
        forecaster, edge = self._at(day.origin)
        forecast, drivers = self._foreseen(first, end, day.published)
        calendar = self.timetable.calendar
        model = forecaster.model(edge, calendar, first, end, forecast, drivers=drivers, late=late)
        self._models[day.origin] = key, model
        return model

    def fit_all(self, first: TradingDay, last: TradingDay) -> None:
        """Make the fits of many days in as few batches as can be, which is far quicker."""
        for origin in self.timetable.origins(first.origin - 1, last.origin)[::-1].tolist():
            self._at(origin)

    def invalidate(self, step: int) -> None:
        """Drop the fits that an observation of this step goes into."""
        self._fits = {origin: fit for origin, fit in self._fits.items() if origin <= step}
        self._models = {}

    def forget(self, before: int) -> None:
        """Drop the fits from before a step."""
        self._fits = {origin: fit for origin, fit in self._fits.items() if origin >= before}
        self._models = {}

    def _foreseen(
        self, first: int, last: int, published: int | None = None
    ) -> tuple[checks.Floats | None, checks.Floats | None]:
        """The forecast and the drivers, which are about the prices alone."""
        if self._series != "prices":
            return None, None
        steps = first, last, published
        return self.observations.forecast(*steps), self.observations.drivers(*steps)

    def _at(self, origin: int) -> tuple[Forecaster, int]:
        if origin in self._fits:
            return self._fits[origin]
        timetable = self.timetable
        start = timetable.memory_start(origin)
        resumable = [
            earlier
            for earlier, (forecaster, _) in self._fits.items()
            if forecaster.edges[-1] == earlier < origin and timetable.memory_start(earlier) == start
        ]
        first = max(resumable, default=start)
        edges = np.append(first, timetable.origins(first, origin))
        forecast, drivers = self._foreseen(first, origin)
        forecaster = Forecaster(
            timetable.calendar,
            edges,
            self.observations.track(self._series).values(first, origin),
            forecast,
            self.name,
            self._fits[first][0].memory if resumable else (),
            drivers=drivers,
        )
        for edge, step in enumerate(forecaster.edges[1:], 1):
            if timetable.memory_start(step) == start:
                self._fits[step] = forecaster, edge
        return self._fits[origin]
