#include "files/recording/heading.h"

#include "files/recording/sigmf_names.h"
#include "util/error.h"
#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

enum {
    MAX_WORD = 40
};

/* Words are parted by blanks, and one that ends in '*' stands for all that start so. */
static bool is_among(const char *word, const char *words)
{
    for (size_t length; (length = strcspn(words, " ")); words += length + (words[length] == ' ')) {
        bool is_stem = words[length - 1] == '*';
        if (strncasecmp(word, words, length - is_stem) == 0 && (is_stem || !word[length]))
            return true;
    }
    return false;
}

double gen2_unit_scale(const char *unit)
{
    static const struct {
        const char *prefix;
        double scale;
    } PREFIXES[] = {
        {"", 1},     {"milli", 1e-3}, {"micro", 1e-6}, {"nano", 1e-9}, {"pico", 1e-12},
        {"m", 1e-3}, {"u", 1e-6},     {"n", 1e-9},     {"p", 1e-12},   {"k", 1e3},
    };
    for (size_t i = 0; i < GEN2_COUNT(PREFIXES); i++) {
        size_t length = strlen(PREFIXES[i].prefix);
        if (strncasecmp(unit, PREFIXES[i].prefix, length) == 0 &&
            is_among(unit + length, "s sec secs second seconds V"))
            return PREFIXES[i].scale;
    }
    return 0;
}

static gen2_role role_of(const char *word)
{
    static const char *const WORDS[] = {
        [GEN2_ROLE_TIME] = "t time times timestamp zeit temps tiempo",
        [GEN2_ROLE_INDEX] = "index sequence n no nr id row",
        [GEN2_ROLE_I] = "i re real* inphase idata ich*",
        [GEN2_ROLE_Q] = "q im imag* quad* qdata qch*",
        [GEN2_ROLE_MAGNITUDE] = "mag magn* amp ampl* abs env envelope betrag",
        [GEN2_ROLE_POWER] = "power pwr",
        [GEN2_ROLE_PHASE] = "phase* ph angle ang arg phi theta",
    };
    for (size_t role = GEN2_ROLE_TIME; role < GEN2_COUNT(WORDS); role++)
        if (is_among(word, WORDS[role]))
            return (gen2_role)role;
    /* As in "dataI" and "rxQ". */
    size_t length = strlen(word);
    if (length > 1 && islower((unsigned char)word[length - 2]) && strchr("IQ", word[length - 1]))
        return word[length - 1] == 'I' ? GEN2_ROLE_I : GEN2_ROLE_Q;
    return GEN2_ROLE_UNKNOWN;
}

static void take_unit(gen2_heading *heading, const char *word)
{
    if (is_among(word, "deg degree degrees grad"))
        heading->angle_unit_rad = M_PI / 180;
    else if (is_among(word, "rad radian radians"))
        heading->angle_unit_rad = 1;
    else if (is_among(word, "dB dBm dBFS dBV dBuV dBW"))
        heading->decibels = true;
    else if (!gen2_name_ends_with(word, "V") && gen2_unit_scale(word) != 0)
        heading->time_unit_s = gen2_unit_scale(word);
}

/* In "5 ms" the unit is the number's, not the column's; in "CH1 dBm" it is the column's. */
static bool follows_number(const char *text, const char *word)
{
    const char *end = word - (word > text && word[-1] == ' '), *start = end;
    while (start > text && isdigit((unsigned char)start[-1]))
        start--;
    return start < end && (start == text || !isalpha((unsigned char)start[-1]));
}

void gen2_heading_take(gen2_heading *heading, const char *text)
{
    gen2_role role =
        strcasestr(text, "in-phase") || strcasestr(text, "in phase") || strcasestr(text, "in_phase")
            ? GEN2_ROLE_I
            : GEN2_ROLE_UNKNOWN;
    for (const char *c = text; *c;) {
        char word[MAX_WORD];
        size_t length = 0;
        while (isalpha((unsigned char)c[length]))
            length++;
        snprintf(word, sizeof word, "%.*s", (int)length, c);
        /* As in "v(t)" and "x[n]". */
        bool is_argument = length == 1 && c > text + 1 && strchr("([", c[-1]) && strchr("tn", *c);
        if (length && !is_argument && (role == GEN2_ROLE_UNKNOWN || role == GEN2_ROLE_INDEX) &&
            role_of(word))
            role = role_of(word);
        if (length && !follows_number(text, c))
            take_unit(heading, word);
        c += length ? length : 1;
    }
    if (role != GEN2_ROLE_UNKNOWN && !(role == GEN2_ROLE_INDEX && heading->role == GEN2_ROLE_TIME))
        heading->role = role;
    if (strchr(text, '\xB0'))
        heading->angle_unit_rad = M_PI / 180;
}

static void keep_letters(const char *text, char letters[MAX_WORD])
{
    size_t length = 0;
    for (; *text && length < MAX_WORD - 1; text++)
        if (isalpha((unsigned char)*text))
            letters[length++] = *text;
    letters[length] = '\0';
}

/* The scale of a unit such as "MHz", "kSa/s" or "M", in letters alone, or 0. */
static double rate_unit_scale(const char *unit)
{
    static const char PREFIXES[] = "kmg";
    const char *prefix = *unit ? strchr(PREFIXES, tolower((unsigned char)*unit)) : NULL;
    unit += prefix != NULL;
    if (*unit && !is_among(unit, "Hz sps Ss Sas Sa samples*"))
        return 0;
    return prefix ? pow(1e3, (double)(prefix - PREFIXES + 1)) : 1;
}

static double step_unit_scale(const char *unit)
{
    return !*unit ? 1 : gen2_name_ends_with(unit, "V") ? 0 : gen2_unit_scale(unit);
}

double gen2_setting_rate(const char *label, double value, const char *unit)
{
    static const char RATES[] = "samplerate samplingrate samprate fs srate rate samplefrequency "
                                "samplingfrequency samplingfreq metasamplerate rxrate";
    static const char STEPS[] = "sampleinterval samplinginterval sampleperiod samplingperiod "
                                "timeinterval timestep increment xincrement xinc tinc tinterval "
                                "deltat deltax xdelta dt ts hresolution signalresolution";
    char letters[MAX_WORD], own_unit[MAX_WORD];
    keep_letters(label, letters);
    keep_letters(unit, own_unit);
    for (size_t length = strlen(letters); length > 0 && value > 0; length--) {
        char name[MAX_WORD];
        snprintf(name, sizeof name, "%.*s", (int)length, letters);
        const char *label_unit = letters + length, *used = *own_unit ? own_unit : label_unit;
        double rate_hz = 0;
        if (is_among(name, RATES) && rate_unit_scale(label_unit) != 0)
            rate_hz = value * rate_unit_scale(used);
        else if (is_among(name, STEPS) && step_unit_scale(label_unit) * step_unit_scale(used) != 0)
            rate_hz = 1 / (value * step_unit_scale(used));
        if (isnormal(rate_hz))
            return rate_hz;
    }
    return 0;
}
