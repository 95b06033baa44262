"""The settings that each step of an analysis may read.

A step is given one of these and not the whole site. Its key in the store is a digest of all that it
is given, so it cannot depend on a setting that its key leaves out.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self

from tideatlas.analysis.ratios import Ratios
from tideatlas.science.arrays import Floats, Times
from tideatlas.science.tides import constituents
from tideatlas.science.tides.fit import fit_tides, has_brief_errors
from tideatlas.science.tides.named import with_errors_of
from tideatlas.science.tides.result import FitStatus, TidalFit
from tideatlas.science.tides.settled import SumsCache
from tideatlas.site.model import DepthAverage, Residual, Resource, Site, Tides
from tideatlas.site.turbines import Turbine
from tideatlas.site.turbulence import Turbulence


@dataclass(frozen=True)
class FitSettings:
    """What decides the harmonic fit of a series."""

    tides: Tides
    ratios: Ratios

    def fit(
        self,
        time: Times,
        u: Floats,
        v: Floats,
        lat: float,
        brief: bool = False,
        cache: SumsCache | None = None,
        independent: bool = False,
        currents: bool = True,
        with_untried: bool = True,
    ) -> TidalFit:
        """Fit tides to (time, series) velocities in m/s, by `fit_tides` with these settings.

        Naming the constituents narrows no interval.
        """
        tides, names = self.tides, self.tides.constituents
        fit = partial(
            fit_tides,
            *(time, u, v, lat),
            min_days=tides.min_days,
            robust=tides.robust,
            ratios=self.ratios.values,
            cache=cache,
            independent=independent,
            currents=currents,
            with_untried=with_untried,
        )
        found = fit(names=names, brief=brief)
        if not names or not (found.status == FitStatus.FITTED).any():
            return found
        automatic = fit(brief=brief or has_brief_errors(names, time))
        return with_errors_of(found, automatic)

    @property
    def always_listed(self) -> Sequence[str]:
        """Constituents that are listed even if not fitted, so that selecting M2 never fails."""
        return self.tides.constituents or constituents.PRINCIPAL

    @property
    def attributes(self) -> dict[str, str]:
        """How the fit was made, for its `tides` group."""
        method = "robust" if self.tides.robust else "least squares"
        return {"method": method, "inference": self.ratios.source}


@dataclass(frozen=True)
class ColumnFitSettings(FitSettings):
    """What decides the fits of a water column: those of its levels and of its depth average."""

    depth_average: DepthAverage

    @classmethod
    def of(cls, site: Site, ratios: Ratios) -> Self:
        return cls(site.tides, ratios, site.depth_average)


@dataclass(frozen=True)
class AssessmentSettings:
    """What decides the resource and the yields, given a fit.

    Fast samples are averaged over `burst_seconds` before their statistics are taken.
    """

    water_density: float
    flood_bearing: float | None
    resource: Resource
    turbines: dict[str, Turbine]
    burst_seconds: float

    @classmethod
    def of(cls, site: Site) -> Self:
        seconds = site.turbulence.burst_seconds
        return cls(site.water_density, site.flood_bearing, site.resource, site.turbines, seconds)


@dataclass(frozen=True)
class ResidualSettings:
    """What decides the residual flow, given a fit."""

    residual: Residual
    flood_bearing: float | None

    @classmethod
    def of(cls, site: Site) -> Self:
        return cls(site.residual, site.flood_bearing)


@dataclass(frozen=True)
class TurbulenceSettings:
    """What decides a mooring's series of turbulence, given the statistics of its bursts."""

    turbulence: Turbulence
    log_layer: float
    turbines: dict[str, Turbine]

    @classmethod
    def of(cls, site: Site) -> Self:
        return cls(site.turbulence, site.resource.log_layer, site.turbines)


@dataclass(frozen=True)
class DesignSettings:
    """What decides a mooring's design conditions, given its tides and its turbulence."""

    flood_bearing: float | None
    max_speed: float
    turbines: dict[str, Turbine]
    burst_seconds: float
    gust_seconds: float
    slack_speed: float

    @classmethod
    def of(cls, site: Site) -> Self:
        own = site.turbulence
        bursts = own.burst_seconds, own.gust_seconds, own.slack_speed
        return cls(site.flood_bearing, site.resource.max_speed, site.turbines, *bursts)
