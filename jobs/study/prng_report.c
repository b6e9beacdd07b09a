#include "jobs/study/prng_report.h"

typedef struct report {
    FILE *out;
    bool json;
    const char *group;
} report;

/* `name` is the row's lasting key in JSON, where a number's unit is its last word. */
typedef struct row {
    const char *name, *label;
    const char *paper; /* NULL where the paper says nothing */
    double measured;
    int decimals; /* or YES_NO */
} row;

#define YES_NO (-1)

static void begin_group(report *r, const char *group, const char *title)
{
    r->group = group;
    if (!r->json)
        fprintf(r->out, "\n%-58s%20s%12s\n", title, "Paper", "Measured");
}

static void print_row(const report *r, row item)
{
    if (!r->json) {
        fprintf(r->out, "  %-56s%20s", item.label, item.paper ? item.paper : "");
        if (item.decimals == YES_NO)
            fprintf(r->out, "%12s\n", item.measured ? "yes" : "no");
        else
            fprintf(r->out, "%12.*f\n", item.decimals, item.measured);
        return;
    }
    gen2_json_begin(r->out, "figure");
    gen2_json_text(r->out, "group", r->group);
    gen2_json_text(r->out, "name", item.name);
    if (item.paper)
        gen2_json_text(r->out, "paper", item.paper);
    if (item.decimals == YES_NO)
        gen2_json_flag(r->out, "measured", item.measured);
    else
        gen2_json_real(r->out, "measured", item.measured, item.decimals);
    gen2_json_end(r->out);
}

static void print_share(const report *r, const char *name, const char *label, const char *paper,
                        double share)
{
    print_row(r, (row){name, label, paper, 100 * share, 2});
}

static void print_bit_tests(report *r, const gen2_prng_study *study)
{
    begin_group(r, "tests", "Seeds that pass, % (true randomness gives about 95)");
    print_share(r, "frequency_percent", "Frequency", "86.55", study->frequency);
    print_share(r, "serial_percent", "Serial", "100", study->serial);
    for (unsigned width = GEN2_STUDY_MIN_POKER_WIDTH; width <= study->widest_poker; width++) {
        char name[32], label[32];
        snprintf(name, sizeof name, "poker_%u_percent", width);
        snprintf(label, sizeof label, "Poker, m = %u", width);
        print_share(r, name, label, "80.89 (m not given)", study->poker[width]);
    }
    print_share(r, "runs_percent", "Runs", "97.74", study->runs);
    print_share(r, "long_run_percent", "Long runs: none of 34 bits or more", "100",
                study->long_run);
    print_share(r, "autocorrelation_1_percent", "Autocorrelation, d = 1", "100 (d not given)",
                study->first_shift);
    print_share(r, "autocorrelation_mean_percent", "Autocorrelation, mean over every d",
                "100 (d not given)", study->every_shift);
}

static void print_sequence(report *r, const gen2_prng_study *study)
{
    begin_group(r, "sequence", "The sequence");
    print_row(r, (row){"period_clocks", "Period of the LFSR, clocks", "65535", study->seeds, 0});
    print_row(r, (row){"period_bits", "Period of the output, bits", "about 65535",
                       (double)study->period_bits, 0});
    print_row(r, (row){"linear_complexity", "Linear complexity", "half of 65535",
                       (double)study->linear_complexity, 0});
}

static void print_filter(report *r, const gen2_function_measures *filter)
{
    begin_group(r, "filter", "The filter function");
    print_row(r, (row){"degree", "Algebraic degree", "7", filter->degree, 0});
    print_row(r, (row){"weight", "Weight", "32768 (balanced)", filter->weight, 0});
    print_row(
        r, (row){"nonlinearity", "Nonlinearity (at most 32640)", "high", filter->nonlinearity, 0});
    print_row(r, (row){"peak_walsh", "Largest Walsh coefficient (at least 256)", NULL,
                       filter->peak_walsh, 0});
    print_row(r, (row){"correlated_stages", "Stages correlated with the output", "0 (immune)",
                       filter->correlated_variables, 0});
    for (unsigned stage = 0; stage < GEN2_MAX_FUNCTION_VARIABLES; stage++) {
        char name[32], label[48];
        snprintf(name, sizeof name, "walsh_x%u", stage);
        snprintf(label, sizeof label, "  Walsh coefficient of x%u", stage);
        print_row(r, (row){name, label, "0", filter->single_variable_walsh[stage], 0});
    }
}

static void print_criteria(report *r, const gen2_criteria *c)
{
    begin_group(r, "criteria", "Gen2's criteria for RN16s");
    print_row(r, (row){"criterion_1", "1. Each value has odds of 0.8 to 1.25 in 65536", "yes",
                       c->met[0], YES_NO});
    print_row(r, (row){"values_seen", "   Values that ever occur", NULL, c->values_seen, 0});
    print_row(r, (row){"values_within_limits", "   Values with such odds", "65536",
                       c->values_within_limits, 0});
    print_row(r, (row){"highest_odds", "   Highest odds", NULL, c->highest_odds, 2});

    print_row(r, (row){"criterion_2", "2. Under 0.1 % that any of 10000 tags share a sequence",
                       "yes", c->met[1], YES_NO});
    print_row(r, (row){"twin_pairs", "   Expected pairs that do", NULL, c->twin_pairs, 0});
    print_row(r, (row){"twin_pairs_unique_seeds", "   The same, with all seeds different", "0",
                       c->twin_pairs_unique, 0});
    print_row(r, (row){"safe_population", "   Most tags for which it holds", "10000",
                       c->safe_population, 0});

    print_row(r, (row){"criterion_3", "3. The next is guessed at most 0.025 % of the time", "yes",
                       c->met[2], YES_NO});
    for (unsigned heard = 0; heard <= GEN2_MAX_WORDS_HEARD; heard++) {
        char name[32], label[48];
        snprintf(name, sizeof name, "guess_after_%u_percent", heard);
        snprintf(label, sizeof label, "   Best guess after hearing %u, %%", heard);
        print_row(r, (row){name, label, NULL, 100 * c->guess_chance[heard], 3});
    }
    print_row(r, (row){"word_correlation", "   Correlation of each RN16 with the next", "near 0",
                       c->word_correlation, 4});
}

void gen2_print_prng_report(gen2_job *job, const gen2_prng_study *study)
{
    const bool json = job->json;
    report r = {.out = job->out, .json = json};
    if (!json)
        fprintf(r.out, "The paper's PRNG: %zu bits from each of %u seeds, at significance %g.\n",
                study->bits, study->seeds, GEN2_TEST_ALPHA);
    if (!json && study->bits > study->period_bits)
        fprintf(r.out,
                "The output repeats after %zu bits, so every seed is tested on much the same "
                "bits,\nand the repetition counts against it; --bits %zu tests one period.\n",
                study->period_bits, study->period_bits);
    print_bit_tests(&r, study);
    print_sequence(&r, study);
    print_filter(&r, &study->filter);
    print_criteria(&r, &study->criteria);
    if (json) {
        gen2_json_begin(r.out, "summary");
        gen2_json_integer(r.out, "seeds", study->seeds);
        gen2_json_integer(r.out, "sequence_bits", study->bits);
        gen2_json_real(r.out, "alpha", GEN2_TEST_ALPHA, 2);
        gen2_json_end(r.out);
    }
}
