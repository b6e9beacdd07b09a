/*   gqrx_20240101_120000_915000000_2000000_fc.raw             gqrx
 *   g001_915.25M_2000k.cu8, a_915MHz_2Msps.cs16               rtl_433
 *   HackRF-20240101_120000-915_25MHz-2MSps-2MHz.complex16s    URH; the last is the bandwidth
 *   name-f9.152500e+08-s2.000000e+06-t20240101120000.cfile    osmocom_fft */
#include "files/recording/file_name.h"

#include "files/recording/sigmf_names.h"
#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define DIGITS "0123456789"

const char *const GEN2_COMPRESSED_ENDINGS[] = {".gz", ".xz", ".zst", ".bz2", NULL};

size_t gen2_uncompressed_length(const char *name)
{
    for (const char *const *ending = GEN2_COMPRESSED_ENDINGS; *ending; ending++)
        if (gen2_name_ends_with(name, *ending))
            return strlen(name) - strlen(*ending);
    return strlen(name);
}

static bool take_gqrx(const char *name, gen2_name_facts *facts)
{
    for (name = strchr(name, '_'); name; name = strchr(name + 1, '_')) {
        char freq[16], rate[16];
        int end = 0;
        if (sscanf(name, "_%15[0-9]_%15[0-9]_%*1[fF]%*1[cC]%n", freq, rate, &end) == 2 && end &&
            !isalpha((unsigned char)name[end])) {
            *facts = (gen2_name_facts){
                .rate_hz = strtod(rate, NULL), .freq_hz = strtod(freq, NULL), .from_gqrx = true};
            return true;
        }
    }
    return false;
}

/* Digits, perhaps with a fraction after one of `marks` and an exponent, whatever the locale. */
static double take_number(const char **text, const char *marks)
{
    const char *c = *text;
    double digits = 0;
    long exponent = 0;
    for (; isdigit((unsigned char)*c); c++)
        digits = 10 * digits + (*c - '0');
    if (*c && strchr(marks, *c) && isdigit((unsigned char)c[1]))
        for (c++; isdigit((unsigned char)*c); c++, exponent--)
            digits = 10 * digits + (*c - '0');
    if (c[0] == 'e' && c[1] == '+' && strspn(c + 2, DIGITS) == 2) {
        exponent += strtol(c + 2, NULL, 10);
        c += strlen("e+00");
    }
    *text = c;
    return exponent < 0 ? digits / pow(10, (double)-exponent) : digits * pow(10, (double)exponent);
}

static bool take_osmocom(const char *name, gen2_name_facts *facts)
{
    for (name = strstr(name, "-f"); name; name = strstr(name, "-f")) {
        name += strlen("-f");
        double freq_hz = take_number(&name, ".");
        if (freq_hz > 0 && strncmp(name, "-s", 2) == 0) {
            name += strlen("-s");
            *facts = (gen2_name_facts){.rate_hz = take_number(&name, "."), .freq_hz = freq_hz};
            return strncmp(name, "-t", 2) == 0;
        }
    }
    return false;
}

static void take_quantity(double number, const char *unit, gen2_name_facts *facts)
{
    static const char PREFIXES[] = "kmg";
    const char *prefix = *unit ? strchr(PREFIXES, tolower((unsigned char)*unit)) : NULL;
    double value = round(prefix ? number * pow(1e3, (double)(prefix - PREFIXES + 1)) : number);
    const char *base = unit + (prefix != NULL);
    bool bare_rate = strcasecmp(unit, "k") == 0;
    if (strcasecmp(base, "sps") == 0 ||
        (bare_rate && (facts->rate_hz == 0 || facts->rate_is_guess))) {
        facts->rate_hz = value;
        facts->rate_is_guess = bare_rate && facts->freq_hz == 0;
    } else if (facts->freq_hz == 0 && (strcasecmp(base, "Hz") == 0 || strcmp(unit, "M") == 0)) {
        /* Anything lower is a bandwidth or a link frequency. */
        const double least_tuning_hz = 100e6;
        facts->freq_hz = value >= least_tuning_hz ? value : 0;
    }
}

static void take_quantities(const char *name, gen2_name_facts *facts)
{
    /* URH writes the decimal mark as '_' or ',', and parts its fields with '-'. */
    bool from_urh = strstr(name, "Hz-") && strstr(name, "Sps");
    for (const char *c = name; *c;) {
        if (!isdigit((unsigned char)*c) || (c > name && isalnum((unsigned char)c[-1]))) {
            c++;
            continue;
        }
        double number = take_number(&c, from_urh ? "._," : ".");
        char unit[8] = "";
        sscanf(c, "%7[A-Za-z]", unit);
        take_quantity(number, unit, facts);
    }
}

gen2_name_facts gen2_read_file_name(const char *path)
{
    const char *name = basename(path);
    gen2_name_facts facts = {0};
    if (!take_gqrx(name, &facts) && !take_osmocom(name, &facts)) {
        facts = (gen2_name_facts){0};
        take_quantities(name, &facts);
    }
    return isnormal(facts.rate_hz) && isfinite(facts.freq_hz) ? facts : (gen2_name_facts){0};
}
