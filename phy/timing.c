#include "phy/timing.h"

#include <math.h>

typedef struct tolerance_row {
    double trcal_us;   /* the row's longest TRcal */
    bool single_point; /* the row is that TRcal alone */
    int nominal, extended;
} tolerance_row;

/* Table 6.9 of the standard, in percent. */
static const tolerance_row DR_64_3_ROWS[] = {
    {100.0 / 3, true, 15, 15},  {200.0 / 3, false, 22, 22}, {200.0 / 3, true, 10, 15},
    {250.0 / 3, false, 12, 15}, {250.0 / 3, true, 10, 10},  {400.0 / 3, false, 10, 12},
    {200, false, 7, 7},         {INFINITY, false, 5, 5},
};
static const tolerance_row DR_8_ROWS[] = {
    {25, false, 19, 19}, {25, true, 10, 15}, {31.25, false, 12, 15}, {31.25, true, 10, 10},
    {50, false, 10, 10}, {50, true, 7, 7},   {75, false, 7, 7},      {INFINITY, false, 4, 4},
};

double gen2_divide_ratio_value(gen2_divide_ratio ratio)
{
    return ratio == GEN2_DR_64_3 ? 64.0 / 3 : 8;
}

double gen2_link_rtcal(const gen2_link *link)
{
    return link->tari_s * (1 + link->data1_tari);
}

double gen2_link_trcal(const gen2_link *link)
{
    return gen2_divide_ratio_value(link->divide_ratio) / link->blf_hz;
}

double gen2_blf_tolerance(gen2_divide_ratio ratio, double trcal, bool extended)
{
    const double trcal_accuracy = 0.01;
    double trcal_us = trcal * 1e6;
    const tolerance_row *row = ratio == GEN2_DR_64_3 ? DR_64_3_ROWS : DR_8_ROWS;
    while (trcal_us > row->trcal_us * (1 + trcal_accuracy))
        row++;
    if (trcal_us >= row->trcal_us * (1 - trcal_accuracy) && isfinite(row->trcal_us) &&
        row[1].single_point && row[1].trcal_us == row->trcal_us)
        row++;
    return (extended ? row->extended : row->nominal) / 100.0;
}

double gen2_t1_nominal(double rtcal, double blf_hz)
{
    return fmax(rtcal, 10 / blf_hz);
}

gen2_span gen2_t1_limits(double rtcal, double blf_hz, double tolerance)
{
    double nominal = gen2_t1_nominal(rtcal, blf_hz);
    return (gen2_span){nominal * (1 - tolerance) - 2e-6, nominal * (1 + tolerance) + 2e-6};
}
