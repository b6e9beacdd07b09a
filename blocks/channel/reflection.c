#include "blocks/channel/reflection.h"

void gen2_reflection_init(gen2_reflection *reflection, const gen2_tag_reply *reply, double rate_hz)
{
    reflection->tag = reply->tag;
    gen2_backscatter_modulator_init(&reflection->answer, &reply->signal, rate_hz);
    reflection->has_working = reply->working_count > 0;
    if (!reflection->has_working)
        return;
    reflection->working_left = reply->working_count - 1;
    reflection->rate_hz = rate_hz;
    reflection->working_period_s = reply->working_period_s;
    reflection->working_signal = reply->working;
    gen2_backscatter_modulator_init(&reflection->working, &reply->working, rate_hz);
}

static void repeat_working_reply(gen2_reflection *self)
{
    gen2_bits bits = self->working.bits;
    self->working_signal.bits = &bits;
    self->working_signal.start_s += self->working_period_s;
    gen2_backscatter_modulator_init(&self->working, &self->working_signal, self->rate_hz);
    self->working_signal.bits = NULL;
    self->working_left--;
}

void gen2_reflection_add(gen2_reflection *reflection, gen2_sample step, uint64_t first,
                         gen2_sample *samples, size_t count)
{
    gen2_backscatter_modulator_add(&reflection->answer, step, first, samples, count);
    while (reflection->has_working) {
        gen2_backscatter_modulator_add(&reflection->working, step, first, samples, count);
        if (!reflection->working_left || reflection->working.end + 1 >= (double)(first + count))
            return;
        repeat_working_reply(reflection);
    }
}
