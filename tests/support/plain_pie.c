#include "support/plain_pie.h"

#include <math.h>

static void add_symbol(plain_pie *pie, double length_us)
{
    pie->end_s += length_us * 1e-6;
    pie->rises_s[pie->pulses++] = pie->end_s;
}

void plain_pie_init(plain_pie *pie, pie_shape shape, const gen2_bits *bits, double start_s)
{
    pie->shape = shape;
    pie->start_s = pie->end_s = start_s;
    pie->pulses = 0;
    add_symbol(pie, shape.delimiter_us);
    add_symbol(pie, shape.tari_us);
    add_symbol(pie, shape.tari_us + shape.data1_us);
    if (shape.trcal_us > 0)
        add_symbol(pie, shape.trcal_us);
    for (size_t i = 0; i < bits->length; i++)
        add_symbol(pie, gen2_bits_get(bits, i, 1) ? shape.data1_us : shape.tari_us);
}

float plain_pie_envelope(const plain_pie *pie, double time_s)
{
    double edge_s = pie->shape.edge_us * 1e-6;
    size_t pulse = 0;
    for (size_t beyond = pie->pulses; pulse < beyond;) {
        size_t middle = (pulse + beyond) / 2;
        if (pie->rises_s[middle] + edge_s / 2 < time_s)
            pulse = middle + 1;
        else
            beyond = middle;
    }
    if (pulse == pie->pulses)
        return 1;
    double rise_s = pie->rises_s[pulse];
    double fall_s = pulse ? rise_s - pie->shape.pw_us * 1e-6 : pie->start_s;
    double inside = fmin(time_s - fall_s, rise_s - time_s) / edge_s + 0.5;
    return (float)(1 - pie->shape.depth * fmin(fmax(inside, 0), 1));
}
