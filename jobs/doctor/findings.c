/* Turns a checkup's measurements into findings. */
#include "jobs/doctor/checkup.h"

#include "blocks/reader/reader.h"
#include "util/error.h"
#include <math.h>
#include <stdarg.h>
#include <stdio.h>

/* A tag's reply is seldom less than this far below the leakage. */
#define NEEDED_CARRIER_TO_NOISE_DB 30.0
#define CLEARLY_ABOVE_DB 10.0
#define TX_STEP_DB 10.0

__attribute__((format(printf, 3, 4))) static void find(gen2_diagnosis *diagnosis, const char *name,
                                                       const char *format, ...)
{
    if (diagnosis->count == GEN2_COUNT(diagnosis->findings))
        return;
    gen2_finding *finding = &diagnosis->findings[diagnosis->count++];
    finding->name = name;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(finding->text, sizeof finding->text, format, arguments);
    va_end(arguments);
}

static bool any_link_works(const gen2_checkup *checkup)
{
    return checkup->loop_latency_s <= gen2_latency_limit(&checkup->advised.link, true);
}

static void judge_timing(const gen2_checkup *checkup, gen2_diagnosis *diagnosis)
{
    const gen2_doctor_settings *given = &checkup->given;
    double limit_s = gen2_latency_limit(&given->link, true);
    double given_loop_s = given->latency_s + checkup->loop_latency_s - checkup->least_lead_s;
    if (given->latency_s < checkup->least_lead_s)
        find(diagnosis, "lead_too_short",
             "Samples sent %.0f µs ahead reach the radio late, which breaks the carrier; this host "
             "needs %.0f µs.",
             given->latency_s * 1e6, checkup->least_lead_s * 1e6);
    if (!any_link_works(checkup))
        find(diagnosis, "latency_too_long",
             "At a loop latency of %.0f µs no link's ACK reaches a tag within T2. Shorten it: "
             "smaller frames, a direct cable, real-time priority, no power saving.",
             checkup->loop_latency_s * 1e6);
    else if (checkup->loop_latency_s > limit_s)
        find(diagnosis, "link_too_fast",
             "This link allows a loop latency of %.0f µs and the radio needs %.0f µs, so the ACK "
             "misses T2.",
             limit_s * 1e6, checkup->loop_latency_s * 1e6);
    else if (given_loop_s > limit_s)
        find(diagnosis, "lead_too_long",
             "This link allows a loop latency of %.0f µs, and the lead that is set makes it %.0f "
             "µs, so the ACK misses T2. The radio can do with less.",
             limit_s * 1e6, given_loop_s * 1e6);
}

static bool gain_lifts_signal(const gen2_checkup *checkup)
{
    const gen2_probe_result *given = &checkup->at_given_gain, *advised = &checkup->at_advised_gain;
    double gain_db = checkup->advised.rx_gain_db - checkup->given.rx_gain_db;
    return gain_db - (advised->noise_db - given->noise_db) > CLEARLY_ABOVE_DB;
}

static void judge_rx_gain(const gen2_checkup *checkup, gen2_diagnosis *diagnosis)
{
    if (checkup->at_advised_gain.clipped_fraction > 0) {
        find(diagnosis, "overload",
             "The leakage clips the receiver even at its lowest gain, and may damage it. Lower the "
             "transmit gain, move the antennas apart, or attenuate the receiver's input.");
        diagnosis->advised_tx_gain_db =
            fmax(fmin(0, checkup->given.tx_gain_db), checkup->given.tx_gain_db - TX_STEP_DB);
    } else if (checkup->at_given_gain.clipped_fraction > 0) {
        find(diagnosis, "clipping",
             "The leakage clips the receiver at a gain of %g dB, which hides the tags' replies.",
             checkup->given.rx_gain_db);
    } else if (gain_lifts_signal(checkup)) {
        find(diagnosis, "low_rx_gain",
             "At a gain of %g dB the receiver's own noise covers weak replies; %g dB hears more.",
             checkup->given.rx_gain_db, checkup->advised.rx_gain_db);
    }
}

/* Returns false if the levels give no reason for reading nothing. */
static bool judge_levels(const gen2_probe_result *levels, gen2_diagnosis *diagnosis)
{
    double margin_db = levels->leakage_db - levels->carrier_noise_db;
    size_t before = diagnosis->count;
    if (levels->ambient_db > levels->noise_db + CLEARLY_ABOVE_DB &&
        !(levels->ambient_db < levels->leakage_db - CLEARLY_ABOVE_DB))
        find(diagnosis, "other_carrier",
             "With the carrier off, a steady signal of %.0f dBFS remains: another reader, or the "
             "receiver's own DC offset (the device argument lo_offset moves that away).",
             levels->ambient_db);
    if (isnan(levels->leakage_db))
        find(diagnosis, "no_leakage",
             "The receiver does not hear the transmitter. Check the cables and antennas on TX/RX "
             "and RX2, then raise the transmit gain.");
    else if (margin_db < NEEDED_CARRIER_TO_NOISE_DB &&
             levels->carrier_noise_db > levels->noise_db + CLEARLY_ABOVE_DB)
        find(diagnosis, "noisy_carrier",
             "The carrier raises the noise by %.0f dB, which hides the tags' replies. Cut the "
             "leakage by moving the antennas apart; more transmit gain will not help.",
             levels->carrier_noise_db - levels->noise_db);
    else if (margin_db < NEEDED_CARRIER_TO_NOISE_DB)
        find(diagnosis, "noisy",
             "The leakage is only %.0f dB above the noise, and a tag's reply is far weaker. Raise "
             "the transmit gain, or remove the source of the noise.",
             margin_db);
    return diagnosis->count > before;
}

/* How much more transmit gain the device has, and the receiver can bear at its lowest gain. A
 * carrier that brings its own noise gains nothing by more. */
static double room_for_power_db(const gen2_checkup *checkup)
{
    const gen2_probe_result *levels = &checkup->at_advised_gain;
    if (!checkup->most_tx_gain_db || levels->carrier_noise_db > levels->noise_db + CLEARLY_ABOVE_DB)
        return 0;
    double room_db = checkup->most_tx_gain_db - checkup->given.tx_gain_db;
    if (!isnan(levels->leakage_db))
        room_db = fmin(room_db,
                       floor(GEN2_HIGHEST_PEAK_DB - levels->peak_db + checkup->advised.rx_gain_db));
    return fmax(0, room_db);
}

static void raise_power(const gen2_checkup *checkup, gen2_diagnosis *diagnosis)
{
    double step_db = fmin(TX_STEP_DB, room_for_power_db(checkup));
    diagnosis->advised_tx_gain_db += step_db;
    if (step_db > 0)
        diagnosis->advised_rx_gain_db = fmax(0, diagnosis->advised_rx_gain_db - ceil(step_db));
}

static void explain_nothing_read(const gen2_checkup *checkup, gen2_diagnosis *diagnosis)
{
    const gen2_probe_result *levels = &checkup->at_advised_gain;
    bool replies = checkup->inventory.single_slots + checkup->inventory.collided_slots > 0;
    if (levels->clipped_fraction > 0 || (replies && !any_link_works(checkup)))
        return;
    raise_power(checkup, diagnosis);
    if (judge_levels(levels, diagnosis))
        return;
    const char *power = !checkup->most_tx_gain_db ? ""
                        : diagnosis->advised_tx_gain_db > checkup->given.tx_gain_db
                            ? " More transmit gain may give it power."
                        : checkup->given.tx_gain_db >= checkup->most_tx_gain_db
                            ? " The transmit gain is at its highest."
                            : " The leakage leaves no room for more transmit gain, unless the "
                              "antennas move apart.";
    if (replies)
        find(diagnosis, "unreadable",
             "Something answers, but no EPC comes through. Move the tag closer%s.%s",
             checkup->advised.link.coding == GEN2_MILLER8
                 ? ""
                 : ", or take a sturdier link such as m8-160",
             power);
    else
        find(diagnosis, "no_tags",
             "The radio works, but no tag answers. Put one close to the transmit antenna, in line "
             "with its polarisation.%s",
             power);
}

void gen2_diagnose(const gen2_checkup *checkup, gen2_diagnosis *diagnosis)
{
    *diagnosis = (gen2_diagnosis){.advised_tx_gain_db = checkup->given.tx_gain_db,
                                  .advised_rx_gain_db = checkup->advised.rx_gain_db};
    if (isnan(checkup->least_lead_s)) {
        find(diagnosis, "unstable_stream",
             "Samples are lost or late whatever the lead. Lower the rate, connect the USRP "
             "directly, and stop other work on the host.");
        return;
    }
    judge_timing(checkup, diagnosis);
    judge_rx_gain(checkup, diagnosis);
    if (!checkup->inventory.unique)
        explain_nothing_read(checkup, diagnosis);
}

void gen2_diagnose_failure(gen2_checkup *checkup, const char *reason, gen2_diagnosis *diagnosis)
{
    checkup->advised = checkup->given;
    checkup->least_lead_s = checkup->loop_latency_s = NAN;
    *diagnosis = (gen2_diagnosis){.advised_tx_gain_db = checkup->given.tx_gain_db,
                                  .advised_rx_gain_db = checkup->given.rx_gain_db};
    find(diagnosis, "radio_failed", "The radio failed: %s.", reason);
}
