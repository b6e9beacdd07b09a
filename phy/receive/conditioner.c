#include "phy/receive/conditioner.h"

#include <math.h>
#include <string.h>

enum {
    LEAST_CELLS = 12,
    PROBES = 24, /* cells of a gap that are looked at */
};

/* A gap is disturbed if it varies this much more than the surveyed noise would, and by more than
 * this share of the leakage's power, which is far under any tag that a tone could hide. */
static const double DISTURBED_NOISE = 4, DISTURBED_LEAKAGE = 1e-5;
/* Two disturbed gaps among the last three ask for a survey. */
static const double UNREST_KEPT = 0.75, MOST_UNREST = 1.5;
/* A survey cannot mend everything, so each that is asked for doubles the wait for the next. */
static const double LEAST_PATIENCE_S = 10e-3, MOST_PATIENCE_S = 1;

static void forget_offset(gen2_conditioner *self)
{
    self->offset = gen2_offset_estimator_begin_plain(self->survey.rate_hz, 1 / self->survey.blf_hz);
}

gen2_status gen2_conditioner_init(gen2_conditioner *self, const gen2_link *link, double survey_s,
                                  gen2_error *error)
{
    *self = (gen2_conditioner){.findings = {.neighbour_hz = NAN, .neighbour_power = NAN},
                               .canceller.rate_hz = link->rate_hz,
                               .survey_end = UINT64_MAX,
                               .tolerated = INFINITY};
    gen2_band_stop_init(&self->filter, link->rate_hz);
    gen2_status status = gen2_air_survey_init(&self->survey, link, survey_s, error);
    forget_offset(self);
    return status;
}

void gen2_conditioner_release(gen2_conditioner *self)
{
    gen2_air_survey_release(&self->survey);
}

void gen2_conditioner_plan_survey(gen2_conditioner *self, uint64_t now, double until)
{
    bool ahead = until >= (double)(now + self->survey.length) && until < (double)INT64_MAX;
    self->survey_end = ahead ? (uint64_t)until : UINT64_MAX;
}

static void take_tones(gen2_conditioner *self)
{
    gen2_tone_canceller *canceller = &self->canceller;
    canceller->time = self->surveyed_at =
        (double)self->survey_end - (double)(self->survey.length + 1) / 2;
    canceller->count = self->findings.tone_count;
    for (size_t i = 0; i < canceller->count; i++) {
        gen2_steady_tone *tone = &canceller->tones[i];
        *tone = self->findings.tones[i];
        if (self->filter.active)
            tone->amplitude *= gen2_band_stop_response(&self->filter, tone->turn);
    }
}

static void renew_patience(gen2_conditioner *self)
{
    double rate_hz = self->survey.rate_hz, now = (double)self->survey_end;
    bool at_first_chance = self->unrest > MOST_UNREST && now < self->patient_until + self->patience;
    self->patience = at_first_chance ? gen2_min(2 * self->patience, MOST_PATIENCE_S * rate_hz)
                                     : LEAST_PATIENCE_S * rate_hz;
    self->patient_until = now + self->patience;
    self->unrest = 0;
}

void gen2_conditioner_finish_survey(gen2_conditioner *self, gen2_noise_gauge *gauge)
{
    gen2_air_findings *findings = &self->findings;
    forget_offset(self);
    gen2_offset_estimator_add(&self->offset, self->survey.samples, self->survey.length);
    gen2_offset_estimator_end_stretch(&self->offset);
    gen2_air_survey_analyse(&self->survey, gen2_offset_estimator_sure_turn(&self->offset),
                            self->unrest > MOST_UNREST, findings);
    gen2_band_stop_set(&self->filter, &findings->subbands);
    take_tones(self);
    double roughness = self->filter.active ? gen2_band_stop_roughness(&self->filter) : 1;
    if (roughness != gauge->roughness || findings->tone_count)
        *gauge = (gen2_noise_gauge){.roughness = roughness};
    self->tolerated =
        gen2_max(DISTURBED_NOISE * findings->noise + DISTURBED_LEAKAGE * findings->leakage, 0);
    renew_patience(self);
    self->survey_end = UINT64_MAX;
}

gen2_air_report gen2_conditioner_report(const gen2_conditioner *self, uint64_t now)
{
    return (gen2_air_report){
        .wants_survey = self->unrest > MOST_UNREST && (double)now >= self->patient_until &&
                        self->survey_end == UINT64_MAX,
        .delay = self->filter.active ? (double)self->filter.delay : 0,
        .neighbour_hz = self->findings.neighbour_hz,
        .neighbour_share = self->findings.neighbour_power / self->findings.leakage,
    };
}

gen2_sample gen2_conditioner_tones_at(const gen2_conditioner *self, double time)
{
    gen2_vector sum = 0;
    for (size_t i = 0; i < self->findings.tone_count; i++) {
        const gen2_steady_tone *tone = &self->findings.tones[i];
        sum += tone->amplitude * cexp(I * tone->turn * (time - self->surveyed_at));
    }
    return (gen2_sample)sum;
}

static void gather_survey(gen2_conditioner *self, const gen2_sample *samples, size_t count,
                          uint64_t time)
{
    uint64_t first = self->survey_end - self->survey.length;
    if (time + count <= first)
        return;
    size_t early = time < first ? (size_t)(first - time) : 0;
    memcpy(self->survey.samples + (time + early - first), samples + early,
           (count - early) * sizeof *samples);
}

static const gen2_sample *clean(gen2_conditioner *self, const gen2_sample *samples, size_t count)
{
    if (self->filter.active)
        gen2_band_stop_execute(&self->filter, samples, count, self->cleaned);
    else if (self->canceller.count)
        memcpy(self->cleaned, samples, count * sizeof *samples);
    else
        return samples;
    gen2_tone_canceller_execute(&self->canceller, self->cleaned, count);
    return self->cleaned;
}

void gen2_conditioner_execute(gen2_conditioner *self, const gen2_sample *samples, size_t count,
                              uint64_t time, gen2_integrator *integrator, bool quiet)
{
    gather_survey(self, samples, count, time);
    for (size_t part; count; samples += part, count -= part) {
        part = count < GEN2_FILTER_BLOCK ? count : GEN2_FILTER_BLOCK;
        if (integrator) {
            const gen2_sample *cleaned = clean(self, samples, part);
            gen2_integrator_execute(integrator, cleaned, part);
            if (quiet)
                gen2_offset_estimator_add(&self->offset, cleaned, part);
        } else if (self->filter.active) {
            gen2_band_stop_execute(&self->filter, samples, part, NULL);
        }
    }
}

void gen2_conditioner_begin_gap(gen2_conditioner *self, uint64_t time, gen2_integrator *integrator)
{
    /* A gap that was cut short. */
    gen2_offset_estimator_end_stretch(&self->offset);
    gen2_carrier carrier = {.turn = gen2_offset_estimator_sure_turn(&self->offset)};
    gen2_integrator_start(integrator, &carrier);
    gen2_tone_canceller_start(&self->canceller, (double)time);
}

static bool disturbed(const gen2_conditioner *self, const gen2_integrator *integrator)
{
    size_t cells = integrator->cells;
    if (cells < LEAST_CELLS)
        return false;
    gen2_vector mean = gen2_integral(integrator, (double)cells) / (double)cells;
    double power = 0;
    for (unsigned probe = 0; probe < PROBES; probe++)
        power += gen2_power(gen2_cell(integrator, gen2_probe_at(probe, cells)) - mean);
    return power > PROBES * self->tolerated;
}

void gen2_conditioner_end_gap(gen2_conditioner *self, const gen2_integrator *integrator)
{
    gen2_offset_estimator_end_stretch(&self->offset);
    gen2_tone_canceller_correct(&self->canceller, integrator);
    self->unrest = UNREST_KEPT * self->unrest + disturbed(self, integrator);
}
