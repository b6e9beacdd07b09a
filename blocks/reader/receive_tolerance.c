#include "blocks/reader/receive_tolerance.h"

#include "phy/transmit/pie_pulse.h"
#include <math.h>
#include <stdio.h>

static const gen2_span WIDE_T1 = {0.6, 2}; /* times the nominal */
static const double LEAST_GAP_TPRI = 3;    /* of quiet carrier, for the receiver to gauge */
static const double T1_ERROR_TPRI = 0.5;

enum {
    /* Legal tags at the best load fail this often in a row in under one slot of a hundred. */
    FAILURES_AMONG_EMPTIES = 5,
    /* By then Q has grown to fit any crowd, unless it is fixed. */
    FAILURES_IN_A_CROWD = 24,
    FAILURES_ON_TRIAL = 64, /* a wide search is no cure either */
    READS_ON_TRIAL = 2,
    READS_AFTER_A_FIND = 64,
};

gen2_tolerance gen2_tolerance_begin(const gen2_link *link)
{
    double frt = gen2_blf_tolerance(link->divide_ratio, gen2_link_trcal(link), true);
    double rtcal = gen2_link_rtcal(link), nominal = gen2_t1_nominal(rtcal, link->blf_hz);
    /* The BLF is measured over a whole reply, in which it may drift. */
    double blf_error = frt + GEN2_REPLY_DRIFT;
    gen2_span legal = gen2_t1_limits(rtcal, link->blf_hz, frt);
    double quiet_until = gen2_pie_delimiter_reach_s(link) + LEAST_GAP_TPRI / link->blf_hz;
    return (gen2_tolerance){
        .legal_t1_s = legal,
        .wide_t1_s = {fmin(legal.min, fmax(WIDE_T1.min * nominal, quiet_until)),
                      WIDE_T1.max * nominal},
        .legal_blf_hz = {link->blf_hz * (1 - blf_error), link->blf_hz * (1 + blf_error)},
        .t1_error_s = T1_ERROR_TPRI / link->blf_hz + 1 / link->rate_hz,
    };
}

bool gen2_tolerance_wide(const gen2_tolerance *tolerance)
{
    /* A tag that answers very late looks like no tag at all, so a field that has been silent for a
     * whole round is searched widely too. */
    return tolerance->wide_reads || (!tolerance->read_any && tolerance->last_round_silent);
}

void gen2_tolerance_widen(gen2_tolerance *tolerance)
{
    if (!tolerance->wide_reads)
        tolerance->wide_reads = READS_ON_TRIAL;
}

void gen2_tolerance_note_query(gen2_tolerance *tolerance)
{
    tolerance->last_round_silent = tolerance->round_silent;
    tolerance->round_silent = true;
}

void gen2_tolerance_note_empty_slot(gen2_tolerance *tolerance)
{
    tolerance->sparse |= tolerance->failures > 0;
}

void gen2_tolerance_note_failure(gen2_tolerance *tolerance, bool faint)
{
    tolerance->round_silent = false;
    if (faint)
        return;
    unsigned enough = tolerance->sparse ? FAILURES_AMONG_EMPTIES : FAILURES_IN_A_CROWD;
    if (++tolerance->failures >= enough || gen2_tolerance_wide(tolerance))
        gen2_tolerance_widen(tolerance);
    if (tolerance->failures < FAILURES_ON_TRIAL)
        return;
    tolerance->baffled |= tolerance->sparse;
    tolerance->failures = tolerance->wide_reads = 0;
}

void gen2_tolerance_note_read(gen2_tolerance *tolerance, uint32_t violations)
{
    tolerance->read_any = true;
    tolerance->failures = 0;
    tolerance->sparse = false;
    if (violations)
        tolerance->wide_reads = READS_AFTER_A_FIND;
    else if (tolerance->wide_reads)
        tolerance->wide_reads--;
}

static bool outside(double value, gen2_span span, double error)
{
    return value < span.min - error || value > span.max + error;
}

uint32_t gen2_tolerance_judge(const gen2_tolerance *tolerance, double t1_s, double delay_s,
                              double blf_hz)
{
    gen2_span legal = {tolerance->legal_t1_s.min, tolerance->legal_t1_s.max + delay_s};
    return (outside(t1_s, legal, tolerance->t1_error_s) ? GEN2_VIOLATES_T1 : 0) |
           (outside(blf_hz, tolerance->legal_blf_hz, 0) ? GEN2_VIOLATES_BLF : 0);
}

bool gen2_tolerance_explain(gen2_tolerance *tolerance, const gen2_frame *frame, char *text,
                            size_t size)
{
    if (!(frame->violations & ~tolerance->reported))
        return false;
    tolerance->reported |= frame->violations;
    char t1[96] = "", blf[96] = "";
    if (frame->violations & GEN2_VIOLATES_T1)
        snprintf(t1, sizeof t1, "its T1 is %.0f µs, where %.0f to %.0f is legal",
                 frame->gap_s * 1e6, tolerance->legal_t1_s.min * 1e6,
                 tolerance->legal_t1_s.max * 1e6);
    if (frame->violations & GEN2_VIOLATES_BLF)
        snprintf(blf, sizeof blf, "its BLF is %.0f kHz, where %.0f to %.0f is legal",
                 frame->blf_hz / 1e3, tolerance->legal_blf_hz.min / 1e3,
                 tolerance->legal_blf_hz.max / 1e3);
    snprintf(text, size,
             "a tag is outside the standard: %s%s%s; the reader has widened its search, which "
             "slows it a little",
             t1, *t1 && *blf ? ", and " : "", blf);
    return true;
}
