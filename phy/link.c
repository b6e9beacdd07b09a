/* Names, defaults and rules of a link. The limits are those of clauses 6.3.1.2 and 6.3.1.3. */
#include "phy/timing.h"
#include "util/error.h"
#include "util/values.h"

#include <ctype.h>
#include <math.h>
#include <string.h>
#include <strings.h>

enum {
    LONGEST_NAME = 64
};

static const gen2_span BLF_HZ = {40e3, 640e3}; /* Table 6.9 */
static const gen2_span TARI_S = {6.25e-6, 25e-6};
static const gen2_span DATA1_TARI = {1.5, 2};
static const gen2_span TRCAL_RTCAL = {1.1, 3};
static const gen2_span PW_TARI = {0.265, 0.525};
static const gen2_span DEPTH = {0.8, 1};
static const gen2_span EXTRA_T1_S = {0, 1};
static const double MIN_PW_S = 2e-6;

/* Those of SSB-ASK and PR-ASK are chosen to meet the dense-reader mask, 6.3.1.2. */
static const struct {
    double pw_tari, depth;
} USUAL_PULSES[] = {
    [GEN2_DSB_ASK] = {0.5, 0.9}, [GEN2_SSB_ASK] = {0.5, 0.85}, [GEN2_PR_ASK] = {0.33, 1}};

static const double MIN_SAMPLES_A_TARI = 10;
static const double MIN_SAMPLES_A_PERIOD = 4; /* of the fastest tag that the link allows */
static const double ROOMY_SAMPLES_A_PERIOD = 6;
static const double MAX_RATE_HZ = 200e6;
/* Both are even divisions of the N210's and the X310's clocks. */
static const double USUAL_RATE_HZ = 2e6, FAST_RATE_HZ = 5e6;

/* Forgives the rounding of a limit that was typed in other units. */
static const double SLACK = 1e-9;

static bool within(double value, gen2_span span)
{
    return value >= span.min * (1 - SLACK) && value <= span.max * (1 + SLACK);
}

static bool is_empty(gen2_span span)
{
    return span.min > span.max * (1 + SLACK);
}

static gen2_span overlap(gen2_span a, gen2_span b)
{
    return (gen2_span){fmax(a.min, b.min), fmin(a.max, b.max)};
}

static gen2_span given_or(double value, gen2_span allowed)
{
    return value != 0 ? (gen2_span){value, value} : allowed;
}

/* The point of the span nearest to value, moved inward to a multiple of step if one is there. */
static double nearest(double value, gen2_span span, double step)
{
    gen2_span round = {ceil(span.min / step * (1 - SLACK)) * step,
                       floor(span.max / step * (1 + SLACK)) * step};
    gen2_span chosen = is_empty(round) ? span : round;
    return fmin(fmax(value, chosen.min), chosen.max);
}

static const char *ratio_name(gen2_divide_ratio ratio)
{
    return ratio == GEN2_DR_8 ? "8" : "64/3";
}

/* Table 6.9 has TRcal 17.2 to 200 us with DR 8, and 33.3 to 225 us with DR 64/3. */
static gen2_span blf_span_of_ratio(gen2_divide_ratio ratio)
{
    return ratio == GEN2_DR_8 ? (gen2_span){40e3, 465e3} : (gen2_span){95e3, 640e3};
}

static gen2_span rtcal_span(const gen2_link *link)
{
    double trcal = gen2_link_trcal(link);
    return (gen2_span){trcal / TRCAL_RTCAL.max, trcal / TRCAL_RTCAL.min};
}

/* The Taris that suit the BLF, DR and, if given, data-1. Empty if the DR does not suit the BLF. */
static gen2_span tari_span(const gen2_link *link)
{
    if (!within(link->blf_hz, blf_span_of_ratio(link->divide_ratio)))
        return (gen2_span){INFINITY, 0};
    gen2_span rtcal = rtcal_span(link), data1 = given_or(link->data1_tari, DATA1_TARI);
    return overlap(TARI_S, (gen2_span){rtcal.min / (1 + data1.max), rtcal.max / (1 + data1.min)});
}

/* The BLFs that suit the DR and, if given, Tari and data-1. */
static gen2_span blf_span(const gen2_link *link)
{
    gen2_span tari = given_or(link->tari_s, TARI_S), data1 = given_or(link->data1_tari, DATA1_TARI);
    double ratio = gen2_divide_ratio_value(link->divide_ratio);
    gen2_span fitting = {ratio / (TRCAL_RTCAL.max * tari.max * (1 + data1.max)),
                         ratio / (TRCAL_RTCAL.min * tari.min * (1 + data1.min))};
    return overlap(fitting, blf_span_of_ratio(link->divide_ratio));
}

/* The fastest link is there for speed; the others have long symbols, for a narrow spectrum and
 * for time to answer in. */
static bool wants_speed(const gen2_link *link)
{
    return link->blf_hz >= BLF_HZ.max * (1 - SLACK);
}

/* Sets Tari and data-1 to fit the link's BLF and DR, or Tari to the nearest that would. */
static bool fit_symbols(gen2_link *link)
{
    gen2_span taris = tari_span(link);
    if (is_empty(taris))
        return false;
    if (link->tari_s == 0) {
        double shortest = link->pw_tari != 0 ? MIN_PW_S / link->pw_tari : 0;
        link->tari_s = nearest(wants_speed(link) ? 0 : INFINITY,
                               overlap(taris, (gen2_span){shortest, INFINITY}), 0.05e-6);
    }
    if (!within(link->tari_s, taris)) {
        link->tari_s = nearest(link->tari_s, taris, 0.01e-6);
        return false;
    }
    if (link->data1_tari == 0) {
        gen2_span rtcal = rtcal_span(link);
        gen2_span fitting = {rtcal.min / link->tari_s - 1, rtcal.max / link->tari_s - 1};
        link->data1_tari =
            nearest(wants_speed(link) ? 0 : INFINITY, overlap(fitting, DATA1_TARI), 0.05);
    }
    return true;
}

static gen2_link with_ratio(const gen2_link *link, gen2_divide_ratio ratio)
{
    gen2_link changed = *link;
    changed.divide_ratio = ratio;
    return changed;
}

/* DR 64/3 gives the longer TRcal, and so room for longer symbols. DR 8 serves where that fails. */
static gen2_divide_ratio choose_ratio(const gen2_link *link)
{
    gen2_link low = with_ratio(link, GEN2_DR_8), high = with_ratio(link, GEN2_DR_64_3);
    if (link->blf_hz == 0 || is_empty(tari_span(&high)))
        return GEN2_DR_8;
    if (fit_symbols(&high) || is_empty(tari_span(&low)))
        return GEN2_DR_64_3;
    fit_symbols(&low);
    bool low_is_nearer = fabs(low.tari_s - link->tari_s) < fabs(high.tari_s - link->tari_s);
    return low_is_nearer ? GEN2_DR_8 : GEN2_DR_64_3;
}

static gen2_status refuse_data1(const gen2_link *link, gen2_error *error)
{
    gen2_span rtcal = rtcal_span(link);
    gen2_span fitting = {rtcal.min / TARI_S.max - 1, rtcal.max / TARI_S.min - 1};
    return GEN2_FAIL(error, GEN2_ERR_INPUT,
                     "data-1 must keep TRcal at 1.1 to 3 times RTcal, which %g Tari does with no "
                     "Tari at BLF %g kHz and DR %s; the nearest that works is %g Tari",
                     link->data1_tari, link->blf_hz / 1e3, ratio_name(link->divide_ratio),
                     nearest(link->data1_tari, overlap(fitting, DATA1_TARI), 0.01));
}

static gen2_status complete_symbols(gen2_link *link, gen2_error *error)
{
    if (!link->divide_ratio)
        link->divide_ratio = choose_ratio(link);
    if (link->blf_hz == 0)
        link->blf_hz = nearest(0, blf_span(link), 1e3);

    gen2_span blfs = blf_span_of_ratio(link->divide_ratio);
    double nearest_khz = nearest(link->blf_hz, blf_span(link), 1e3) / 1e3;
    if (!within(link->blf_hz, blfs))
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "DR %s allows a BLF of %g to %g kHz, not %g: use the other DR, or the "
                         "nearest BLF that works, %g kHz",
                         ratio_name(link->divide_ratio), blfs.min / 1e3, blfs.max / 1e3,
                         link->blf_hz / 1e3, nearest_khz);
    if (is_empty(tari_span(link)))
        return refuse_data1(link, error);
    double asked_tari = link->tari_s;
    if (fit_symbols(link))
        return GEN2_OK;
    return GEN2_FAIL(error, GEN2_ERR_INPUT,
                     "TRcal must be 1.1 to 3 times RTcal, and BLF %g kHz with DR %s makes it %.4g "
                     "us, too %s for Tari %g us; the nearest Tari that works is %.10g us, or keep "
                     "Tari with a BLF of %g kHz",
                     link->blf_hz / 1e3, ratio_name(link->divide_ratio),
                     gen2_link_trcal(link) * 1e6, asked_tari < link->tari_s ? "long" : "short",
                     asked_tari * 1e6, link->tari_s * 1e6, nearest_khz);
}

static gen2_status complete_pulse(gen2_link *link, gen2_error *error)
{
    gen2_span widths = overlap(PW_TARI, (gen2_span){MIN_PW_S / link->tari_s, INFINITY});
    if (link->depth == 0)
        link->depth = USUAL_PULSES[link->modulation].depth;
    if (link->pw_tari == 0)
        link->pw_tari = USUAL_PULSES[link->modulation].pw_tari;
    if (link->modulation == GEN2_PR_ASK && link->depth != 1)
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "PR-ASK passes through zero, so its modulation depth cannot be %g; the "
                         "nearest that works is 1",
                         link->depth);
    if (within(link->pw_tari, widths))
        return GEN2_OK;
    return GEN2_FAIL(error, GEN2_ERR_INPUT,
                     "PW must last at least 2 us, and %g of Tari %g us is less; the nearest that "
                     "works is %g Tari",
                     link->pw_tari, link->tari_s * 1e6, nearest(link->pw_tari, widths, 0.001));
}

static gen2_status complete_rate(gen2_link *link, gen2_error *error)
{
    double fastest_blf =
        link->blf_hz * (1 + gen2_blf_tolerance(link->divide_ratio, gen2_link_trcal(link), true));
    gen2_span rates = {fmax(MIN_SAMPLES_A_PERIOD * fastest_blf, MIN_SAMPLES_A_TARI / link->tari_s),
                       MAX_RATE_HZ};
    if (link->rate_hz == 0)
        link->rate_hz =
            USUAL_RATE_HZ >= ROOMY_SAMPLES_A_PERIOD * link->blf_hz ? USUAL_RATE_HZ : FAST_RATE_HZ;
    if (within(link->rate_hz, rates))
        return GEN2_OK;
    if (isnan(link->rate_hz))
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "the sample rate is not a number");
    if (link->rate_hz > MAX_RATE_HZ)
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "a sample rate of %g is too high; the nearest that works is %.0f",
                         link->rate_hz, MAX_RATE_HZ);
    return GEN2_FAIL(error, GEN2_ERR_INPUT,
                     "a sample rate of %.9g is too low: this link needs %g samples in a Tari "
                     "(%g us) and %g in a period of its fastest tag (%g kHz); the nearest rate "
                     "that works is %.0f",
                     link->rate_hz, MIN_SAMPLES_A_TARI, link->tari_s * 1e6, MIN_SAMPLES_A_PERIOD,
                     fastest_blf / 1e3, nearest(0, rates, 1e3));
}

static gen2_status complete_checked(gen2_link *link, gen2_error *error)
{
    if (complete_symbols(link, error) || complete_pulse(link, error))
        return GEN2_ERR_INPUT;
    return complete_rate(link, error);
}

/* A number in a link, with the limits that hold whatever the others are. */
typedef struct field {
    const char *name;
    size_t offset;
    const gen2_span *span;
    double unit; /* in which it is shown */
    const char *unit_name;
    double step; /* of the values that are suggested */
} field;

static const field FIELDS[] = {
    {"the BLF", offsetof(gen2_link, blf_hz), &BLF_HZ, 1e3, " kHz", 1e3},
    {"Tari", offsetof(gen2_link, tari_s), &TARI_S, 1e-6, " us", 0.05e-6},
    {"data-1", offsetof(gen2_link, data1_tari), &DATA1_TARI, 1, " Tari", 0.01},
    {"PW", offsetof(gen2_link, pw_tari), &PW_TARI, 1, " Tari", 0.005},
    {"the modulation depth", offsetof(gen2_link, depth), &DEPTH, 1, "", 0.1},
    {"the extra T1", offsetof(gen2_link, extra_t1_s), &EXTRA_T1_S, 1e-6, " us", 1},
};

static double *number_in(gen2_link *link, const field *which)
{
    return (double *)((char *)link + which->offset);
}

/* From the limit that the value broke, the first that suits the rest of the link; else that limit.
 */
static double nearest_working(const gen2_link *link, const field *which, double value)
{
    const gen2_span *span = which->span;
    double limit = value < span->min ? span->min : span->max;
    double step = value < span->min ? which->step : -which->step;
    for (int steps = 0; within(limit + steps * step, *span); steps++) {
        gen2_link trial = *link;
        *number_in(&trial, which) = limit + steps * step;
        if (complete_checked(&trial, NULL) == GEN2_OK)
            return limit + steps * step;
    }
    return limit;
}

static gen2_status refuse(const gen2_link *link, const field *which, double value,
                          gen2_error *error)
{
    double unit = which->unit, min = which->span->min / unit, max = which->span->max / unit;
    if (isnan(value))
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "%s is not a number; it must be %.9g to %.9g%s",
                         which->name, min, max, which->unit_name);
    return GEN2_FAIL(error, GEN2_ERR_INPUT,
                     "%s must be %.9g to %.9g%s, not %.9g; the nearest that works is %.9g%s",
                     which->name, min, max, which->unit_name, value / unit,
                     nearest_working(link, which, value) / unit, which->unit_name);
}

static gen2_status check_choices(const gen2_link *link, gen2_error *error)
{
    gen2_coding coding = link->coding;
    if (coding != GEN2_FM0 && coding != GEN2_MILLER2 && coding != GEN2_MILLER4 &&
        coding != GEN2_MILLER8)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "the coding must be FM0 or Miller-2, -4 or -8");
    if ((unsigned)link->divide_ratio > GEN2_DR_64_3)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "DR must be 8 or 64/3");
    if ((unsigned)link->modulation > GEN2_PR_ASK)
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "the modulation must be DSB-ASK, SSB-ASK or PR-ASK");
    return GEN2_OK;
}

static gen2_status check_numbers(gen2_link *link, gen2_error *error)
{
    for (const field *each = FIELDS; each < FIELDS + GEN2_COUNT(FIELDS); each++) {
        double value = *number_in(link, each);
        if (value != 0 && !within(value, *each->span))
            return refuse(link, each, value, error);
    }
    return GEN2_OK;
}

gen2_status gen2_link_complete(gen2_link *link, gen2_error *error)
{
    gen2_link completed = *link;
    if (!completed.coding)
        completed.coding = GEN2_FM0;
    if (check_choices(&completed, error) || check_numbers(&completed, error) ||
        complete_checked(&completed, error))
        return GEN2_ERR_INPUT;
    *link = completed;
    return GEN2_OK;
}

/* Where the name goes on after its coding; NULL if it starts with none. */
static const char *parse_coding(const char *name, gen2_coding *coding)
{
    static const char *const MILLER[] = {"miller-", "miller ", "miller_", "miller", "m"};
    *coding = GEN2_FM0;
    if (!strncasecmp(name, "fm0", strlen("fm0")))
        return name + strlen("fm0");
    for (size_t i = 0; i < GEN2_COUNT(MILLER); i++) {
        size_t length = strlen(MILLER[i]);
        if (strncasecmp(name, MILLER[i], length) != 0 || !name[length] ||
            !strchr("248", name[length]))
            continue;
        *coding = (gen2_coding)(name[length] - '0');
        return name + length + 1;
    }
    return NULL;
}

static bool parse_name(const char *typed, gen2_coding *coding, double *khz)
{
    char name[LONGEST_NAME];
    const char *rest = gen2_trim(typed, name, sizeof name) ? parse_coding(name, coding) : NULL;
    return rest && *rest && strchr("-_ ", *rest) && isdigit((unsigned char)rest[1]) &&
           !strpbrk(rest, "xX") && gen2_parse_number(rest + 1, GEN2_UNIT_KHZ, khz);
}

gen2_status gen2_link_parse(gen2_link *link, const char *name, gen2_error *error)
{
    gen2_coding coding;
    double khz;
    if (!name || !parse_name(name, &coding, &khz))
        return GEN2_FAIL(
            error, GEN2_ERR_INPUT,
            "\"%.40s\" is not a link: give fm0, m2, m4 or m8, a dash and the BLF in kHz "
            "(40 to 640), as in m4-250",
            name ? name : "");
    if (within(khz, BLF_HZ))
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "a link's BLF is in kHz: give %g, not %.10g",
                         khz / 1e3, khz);
    if (!within(khz * 1e3, BLF_HZ))
        return refuse(&(gen2_link){0}, &FIELDS[0], khz * 1e3, error);
    link->coding = coding;
    link->blf_hz = khz * 1e3;
    return GEN2_OK;
}
