/* What the radio has to say about a job: settings that it did not take, and faults. */
#include "jobs/rig/rig.h"

#include "radio/driver.h"
#include <inttypes.h>
#include <math.h>

/* Less than any device's step. */
#define GAIN_TOLERANCE_DB 0.01
/* An edge's overshoot or a burst of interference clips less than this share of the samples. */
#define CLIPPED_SHARE 0.01
/* A stray fault costs a moment; from this many on, a setting or the host is at fault. */
#define REPEATED_FAULTS 3

static bool has_gains(const gen2_rig *rig)
{
    return !rig->status.simulated || gen2_rig_simulated(rig);
}

static void remark_on_gain(const gen2_rig *rig, const char *option, double asked_db,
                           double taken_db)
{
    if (!gen2_job_given(rig->job, option))
        return;
    if (!has_gains(rig))
        gen2_job_warn(rig->job, "--%s is ignored: this radio (%s) has no gains to set", option,
                      rig->status.hardware);
    else if (fabs(asked_db - taken_db) > GAIN_TOLERANCE_DB)
        gen2_job_warn(rig->job, "the radio cannot take --%s %g, and gives %g dB", option, asked_db,
                      taken_db);
}

void gen2_rig_remark_on_settings(const gen2_rig *rig)
{
    const gen2_radio_config *asked = &rig->radio_config;
    if (rig->status.rate_hz != asked->rate_hz && !rig->job->host)
        gen2_job_warn(rig->job, "the radio gives %.10g samples a second, not %.10g",
                      rig->status.rate_hz, asked->rate_hz);
    if (rig->groups & GEN2_RIG_TRANSMITS)
        remark_on_gain(rig, "tx-gain-db", asked->tx_gain_db, rig->status.tx_gain_db);
    remark_on_gain(rig, "rx-gain-db", asked->rx_gain_db, rig->status.rx_gain_db);
}

static bool explain_clipping(const gen2_rig *rig)
{
    const gen2_radio_status *status = &rig->status;
    double share = (double)status->clipped_samples / (double)status->samples;
    if (!(share > CLIPPED_SHARE))
        return false;
    const char *remedy = status->rx_gain_db > 0 ? "lower --rx-gain-db"
                         : rig->groups & GEN2_RIG_READER
                             ? "lower --tx-gain-db, or move the antennas apart"
                             : "attenuate its input";
    gen2_job_find(rig->job,
                  "the receiver is clipping (%.0f %% of the samples, at a gain of %g dB), which "
                  "hides replies; %s",
                  100 * share, status->rx_gain_db, remedy);
    return true;
}

static bool explain_faults(const gen2_rig *rig)
{
    const gen2_radio_status *status = &rig->status;
    uint64_t late = rig->radio_config.listen_only ? 0 : status->underflows + status->late_packets;
    bool stream_gave_up = rig->job->error.status == GEN2_ERR_DEVICE; /* and has said why */
    if (late >= REPEATED_FAULTS && !stream_gave_up)
        gen2_job_find(rig->job,
                      "%" PRIu64 " packets reached the radio late and broke the carrier; raise "
                      "--latency-us from %.0f (gen2 doctor measures what this host needs)",
                      late, status->latency_s * 1e6);
    if (status->overflows >= REPEATED_FAULTS)
        gen2_job_find(rig->job,
                      "received samples were lost %" PRIu64 " times; lower --rate, or stop other "
                      "work on this host",
                      status->overflows);
    return late >= REPEATED_FAULTS || status->overflows >= REPEATED_FAULTS;
}

bool gen2_rig_explain(gen2_rig *rig)
{
    if (!rig->explained) {
        bool faults = explain_faults(rig);
        rig->at_fault = explain_clipping(rig) || faults;
    }
    rig->explained = true;
    return rig->at_fault;
}

void gen2_rig_print_faults(const gen2_rig *rig)
{
    gen2_job *job = rig->job;
    const gen2_radio_status *status = &rig->status;
    const struct {
        const char *key, *words;
        uint64_t count;
    } faults[] = {
        {"overflows", "overflows", status->overflows},
        {"underflows", "underflows", status->underflows},
        {"late_packets", "late packets", status->late_packets},
        {"timeouts", "timeouts", status->timeouts},
        {"short_transfers", "short transfers", status->short_transfers},
        {"stream_errors", "other stream errors", status->stream_errors},
        {"dropped_samples", "samples dropped", status->dropped_samples},
        {"clipped_samples", "samples clipped", status->clipped_samples},
    };
    gen2_rig_explain(job->rig);
    bool transmits = rig->groups & GEN2_RIG_TRANSMITS,
         text = job->observer.style == GEN2_STYLE_TEXT;
    if (job->json && has_gains(rig)) {
        gen2_json_real(job->out, "tx_gain_db", transmits ? status->tx_gain_db : NAN, 2);
        gen2_json_real(job->out, "rx_gain_db", status->rx_gain_db, 2);
    } else if (text && !status->simulated && transmits) {
        fprintf(job->out, "Gains: transmit %g dB, receive %g dB\n", status->tx_gain_db,
                status->rx_gain_db);
    } else if (text && !status->simulated) {
        fprintf(job->out, "Receive gain: %g dB\n", status->rx_gain_db);
    }
    for (size_t i = 0; i < GEN2_COUNT(faults); i++) {
        if (job->json)
            gen2_json_integer(job->out, faults[i].key, faults[i].count);
        else if (faults[i].count && text)
            fprintf(job->out, "Radio %s: %" PRIu64 "\n", faults[i].words, faults[i].count);
    }
}
