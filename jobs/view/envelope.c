#include "jobs/view/envelope.h"

#include "jobs/view/encode.h"
#include <complex.h>
#include <endian.h>
#include <math.h>

typedef struct gen2_envelope_bin bin;

static const bin EMPTY = {INFINITY, -INFINITY};

static bin merged(bin a, bin b)
{
    return (bin){a.low < b.low ? a.low : b.low, a.high > b.high ? a.high : b.high};
}

static void widen_bins(gen2_envelope *envelope)
{
    bin *bins = envelope->bins;
    for (size_t i = 0; i < envelope->count; i += 2)
        bins[i / 2] = merged(bins[i], i + 1 < envelope->count ? bins[i + 1] : EMPTY);
    envelope->count = (envelope->count + 1) / 2;
    envelope->shift++;
}

static bin *bin_at(gen2_envelope *envelope, uint64_t position)
{
    while (position >> envelope->shift >= GEN2_ENVELOPE_BINS)
        widen_bins(envelope);
    while (envelope->count <= position >> envelope->shift)
        envelope->bins[envelope->count++] = EMPTY;
    return &envelope->bins[position >> envelope->shift];
}

void gen2_envelope_add(gen2_envelope *envelope, uint64_t position, const gen2_sample *samples,
                       size_t count)
{
    for (size_t n = 0; n < count;) {
        bin *target = bin_at(envelope, position + n);
        const uint64_t bin_end = (((position + n) >> envelope->shift) + 1) << envelope->shift;
        bin found = *target;
        for (; n < count && position + n < bin_end; n++) {
            const double i = crealf(samples[n]), q = cimagf(samples[n]);
            const double value = envelope->real ? i : i * i + q * q;
            found = merged(found, (bin){value, value});
        }
        *target = found;
    }
}

static bin levels_of(const gen2_envelope *envelope, bin held)
{
    return envelope->real ? held : (bin){sqrt(held.low), sqrt(held.high)};
}

void gen2_envelope_write(gen2_envelope *envelope, gen2_line *line, const char *before)
{
    bin all = EMPTY;
    for (size_t i = 0; i < envelope->count; i++)
        all = merged(all, envelope->bins[i]);
    all = levels_of(envelope, all);
    const double steps = all.high > all.low ? UINT16_MAX / (all.high - all.low) : 0;
    for (size_t i = 0; i < envelope->count; i++) {
        const bin levels = levels_of(envelope, envelope->bins[i]);
        const bool gap = !(levels.low <= levels.high);
        envelope->codes[i][0] = htole16(gap ? 1 : lround((levels.low - all.low) * steps));
        envelope->codes[i][1] = htole16(gap ? 0 : lround((levels.high - all.low) * steps));
    }
    gen2_line_text(line, before);
    gen2_view_put_integer(line, "{\"bin_samples\":", 1ULL << envelope->shift);
    gen2_view_put_scaled(line, ",\"low\":", all.low);
    gen2_view_put_scaled(line, ",\"high\":", all.high);
    gen2_view_put_bytes(line, ",\"bins\":", envelope->codes,
                        envelope->count * sizeof *envelope->codes);
    gen2_line_char(line, '}');
}
