#include "blocks/station.h"

#include "util/error.h"
#include <complex.h>
#include <math.h>

/* Far above any converter's counts, and its fourth power still fits a float. */
#define LARGEST_SAMPLE 1e6F

size_t gen2_copy_sane_samples(gen2_sample *to, const gen2_sample *from, size_t count)
{
    size_t replaced = 0;
    for (size_t i = 0; i < count; i++) {
        bool sane = fabsf(crealf(from[i])) + fabsf(cimagf(from[i])) <= LARGEST_SAMPLE;
        to[i] = sane ? from[i] : 0;
        replaced += !sane;
    }
    return replaced;
}

void gen2_station_transmit(gen2_station *station, gen2_sample *samples, size_t count)
{
    station->transmit(station->self, samples, count);
}

void gen2_station_receive(gen2_station *station, const gen2_sample *samples, size_t count)
{
    if (!samples)
        station->skip(station->self, count);
    gen2_sample sane[512];
    for (size_t done = 0, span; samples && done < count; done += span) {
        span = count - done < GEN2_COUNT(sane) ? count - done : GEN2_COUNT(sane);
        gen2_copy_sane_samples(sane, samples + done, span);
        station->receive(station->self, sane, span);
    }
}

bool gen2_station_next_event(gen2_station *station, gen2_event *event)
{
    return station->next_event(station->self, event);
}

void gen2_station_settle(gen2_station *station)
{
    if (station->settle)
        station->settle(station->self);
}

double gen2_station_wanted_frequency(gen2_station *station)
{
    return station->wanted_frequency ? station->wanted_frequency(station->self) : 0;
}

void gen2_station_tuned(gen2_station *station, double freq_hz)
{
    if (station->tuned)
        station->tuned(station->self, freq_hz);
}

void gen2_station_stop(gen2_station *station)
{
    station->stop(station->self);
}

bool gen2_station_finished(gen2_station *station)
{
    return station->finished(station->self);
}
