#include "phy/live/symbols.h"

#include "phy/backscatter.h"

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
    if (before)
        symbol.opening_edge =
            gate / 2 * (before->level + symbol.level) - across(integrator, tick.start, gate);
    return symbol;
}
