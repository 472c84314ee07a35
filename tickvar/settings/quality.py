"""The `[quality]` table."""

from pydantic import Field

from tickvar.settings.section import Section


class Quality(Section):
    """Thresholds of the quality gate. Moves and tolerances are fractions of the price."""

    spike: float = Field(0.05, gt=0)
    jump: float = Field(0.02, gt=0)
    widest_range: float = Field(3.0, gt=1)
    limit_slack: float = Field(0.02, ge=0)
    corporate_action_margin: float = Field(0.05, ge=0)
    impossible_move_limits: float = Field(3.0, gt=1)
    off_grid_rows: int = Field(0, ge=0)
    outside_hours_rows: int = Field(20, ge=0)
    gap_minutes: float = Field(30, gt=0)
    quiet_close_minutes: float = Field(15, ge=0)
    row_count_ratio: float = Field(10, gt=1)
    range_tolerance: float = Field(0.001, ge=0)
    close_outside_range: float = Field(0.01, ge=0)
    vendor_tolerance: float = Field(0.001, ge=0)
    daily_bar_tolerance: float = Field(0.01, ge=0)
    volume_tolerance: float = Field(0.05, ge=0)
