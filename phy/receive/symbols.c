#include "phy/receive/symbols.h"

#include "phy/backscatter.h"

enum {
    PILOT_SYMBOLS = 8
};

gen2_pattern gen2_pattern_of(gen2_coding coding, bool trext)
{
    const gen2_bits no_data = {0};
    bool fm0 = coding == GEN2_FM0, with_pilot = fm0 && trext;
    unsigned bits = gen2_preamble_bits(coding, with_pilot);
    gen2_pattern pattern = {
        .coding = coding,
        .cycles = fm0 ? 1 : coding / 2,
        .length = fm0 ? bits + 1 : 2 * bits,
        .delay = fm0 ? -0.5 : (double)(gen2_preamble_bits(coding, trext) - bits) * coding,
    };
    gen2_backscatter_encoder encoder = gen2_backscatter_begin(&no_data, coding, with_pilot);
    for (unsigned i = 0; i < pattern.length; i++) {
        int first = fm0 && i == 0 ? 0 : gen2_backscatter_next(&encoder);
        pattern.signs[i] = (float)(first - gen2_backscatter_next(&encoder));
        for (unsigned chip = 2; chip < 2 * pattern.cycles; chip++)
            gen2_backscatter_next(&encoder);
    }
    if (!fm0 || trext)
        pattern.pilot_length = PILOT_SYMBOLS;
    return pattern;
}

static gen2_vector across(const gen2_integrator *integrator, double edge, double gate)
{
    return gen2_integral(integrator, edge + gate / 2) - gen2_integral(integrator, edge - gate / 2);
}

gen2_symbol gen2_symbol_measure(const gen2_integrator *integrator, gen2_tick tick, unsigned cycles,
                                double gate, const gen2_symbol *before)
{
    double length = cycles * tick.period, direction = 1;
    gen2_vector first = gen2_integral(integrator, tick.start);
    gen2_vector last = gen2_integral(integrator, tick.start + length);
    gen2_vector corners = 0, edges = 0;
    for (unsigned chip = 1; chip < 2 * cycles; chip++) {
        double edge = tick.start + chip * (tick.period / 2);
        corners += direction * gen2_integral(integrator, edge);
        edges += direction * across(integrator, edge, gate);
        direction = -direction;
    }
    double share = 1 / length;
    gen2_symbol symbol = {.value = (2 * corners - first - last) * share,
                          .level = (last - first) * share};
    symbol.inner_edges = edges - gate * symbol.level;
    symbol.opening_edge =
        gate / 2 * (before->level + symbol.level) - across(integrator, tick.start, gate);
    return symbol;
}

void gen2_pattern_measure(const gen2_integrator *integrator, gen2_tick tick,
                          const gen2_pattern *pattern, gen2_symbol *symbols)
{
    double quarter = tick.period / 4, time = tick.start,
           share = 1 / (pattern->cycles * tick.period);
    gen2_vector sum = gen2_integral(integrator, time), last_quarter = 0;
    for (unsigned i = 0; i < pattern->length; i++) {
        gen2_vector first = sum, value = 0, edges = 0, opening = last_quarter;
        for (unsigned cycle = 0; cycle < pattern->cycles; cycle++) {
            gen2_vector one = gen2_integral(integrator, time + quarter);
            gen2_vector two = gen2_integral(integrator, time + 2 * quarter);
            gen2_vector three = gen2_integral(integrator, time + 3 * quarter);
            gen2_vector four = gen2_integral(integrator, time += tick.period);
            value += 2 * two - sum - four;
            edges += three - one;
            if (cycle)
                edges -= last_quarter + one - sum;
            else
                opening += one - sum;
            last_quarter = four - three;
            sum = four;
        }
        gen2_vector level = (sum - first) * share;
        symbols[i] = (gen2_symbol){value * share, level, edges - 2 * quarter * level,
                                   i ? quarter * (symbols[i - 1].level + level) - opening : 0};
    }
}

gen2_vector gen2_chip_measure(const gen2_integrator *integrator, gen2_tick tick, int chip,
                              gen2_vector level)
{
    double length = tick.period / 2, start = tick.start + chip * length;
    gen2_vector sum = gen2_integral(integrator, start + length) - gen2_integral(integrator, start);
    return (sum * (1 / length) - level) * (chip % 2 ? -1 : 1);
}
