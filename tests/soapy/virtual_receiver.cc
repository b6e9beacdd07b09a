/* A SoapySDR module that plays a file of cf32 samples as cheap receivers would hear it. Arguments:
 *
 *   air=PATH     the samples, at the rate that will be set; the last one is held
 *   air_hz=F     the frequency that they are centred on
 *   ppm=N        the crystal's error
 *   spike=A      the DC spike, of full scale
 *   overflow=N   where LOST_SAMPLES are lost
 *   unplug=N     where the samples stop */
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>
#include <algorithm>
#include <chrono>
#include <cmath>
#include <complex>
#include <fstream>
#include <stdexcept>
#include <thread>

namespace
{

using SoapySDR::Kwargs;
using SoapySDR::Range;
using SoapySDR::RangeList;
using sample = std::complex<float>;

constexpr long long LOST_SAMPLES = 30000;
constexpr long long BUFFER_SAMPLES = 10000;
/* The gain at which the file's samples keep their size. */
constexpr double UNITY_GAIN_DB = 20;

struct model {
    const char *driver;
    RangeList rates;
    Range frequencies, gains;
    int bits;
    bool has_time_stamps;
};

const model &model_of(const std::string &driver)
{
    static const model MODELS[] = {
        {"rtlsdr", {{225001, 300000}, {900001, 3.2e6}}, {24e6, 1764e6}, {0, 49.6}, 8, true},
        {"hackrf",
         {{1e6, 1e6}, {2e6, 2e6}, {3e6, 3e6}, {8e6, 8e6}, {20e6, 20e6}},
         {0, 7250e6},
         {0, 116},
         8,
         false},
        {"airspy", {{10e6, 10e6}, {2.5e6, 2.5e6}}, {24e6, 1800e6}, {0, 45}, 12, false},
    };
    return *std::find_if(std::begin(MODELS), std::end(MODELS),
                         [&](const model &m) { return driver == m.driver; });
}

class virtual_receiver : public SoapySDR::Device
{
  public:
    explicit virtual_receiver(const Kwargs &args)
        : kind(model_of(args.at("driver"))), air_hz(number(args, "air_hz", 915e6)),
          ppm(number(args, "ppm", 0)), spike(number(args, "spike", 0)),
          overflow_at(std::llround(number(args, "overflow", 1e18))),
          unplug_at(std::llround(number(args, "unplug", 1e18)))
    {
        std::ifstream file(args.at("air"), std::ios::binary);
        for (sample value; file.read(reinterpret_cast<char *>(&value), sizeof value);)
            air.push_back(value);
        if (air.empty())
            throw std::runtime_error("no samples in " + args.at("air"));
    }

    std::string getDriverKey() const override
    {
        return kind.driver;
    }
    std::string getHardwareKey() const override
    {
        return "virtual";
    }
    size_t getNumChannels(int direction) const override
    {
        return direction == SOAPY_SDR_RX;
    }

    RangeList getSampleRateRange(int, size_t) const override
    {
        return kind.rates;
    }
    double getSampleRate(int, size_t) const override
    {
        return rate_hz;
    }
    void setSampleRate(int, size_t, double rate) override
    {
        if (std::none_of(kind.rates.begin(), kind.rates.end(),
                         [&](const Range &range) { return holds(range, rate); }))
            throw std::runtime_error("no such sample rate");
        rate_hz = rate;
    }

    RangeList getFrequencyRange(int, size_t) const override
    {
        return {kind.frequencies};
    }
    double getFrequency(int, size_t) const override
    {
        return tuned_hz;
    }
    void setFrequency(int, size_t, double frequency, const Kwargs &) override
    {
        tuned_hz = frequency;
    }

    Range getGainRange(int, size_t) const override
    {
        return kind.gains;
    }
    double getGain(int, size_t) const override
    {
        return gain_db;
    }
    void setGain(int, size_t, double gain) override
    {
        if (!holds(kind.gains, gain))
            throw std::runtime_error("no such gain");
        gain_db = gain;
    }
    bool hasGainMode(int, size_t) const override
    {
        return true;
    }
    void setGainMode(int, size_t, bool automatic) override
    {
        agc = automatic;
    }

    SoapySDR::Stream *setupStream(int direction, const std::string &format,
                                  const std::vector<size_t> &, const Kwargs &) override
    {
        if (direction != SOAPY_SDR_RX || format != SOAPY_SDR_CF32)
            throw std::runtime_error("it only receives CF32");
        return reinterpret_cast<SoapySDR::Stream *>(this);
    }

    int activateStream(SoapySDR::Stream *, int, long long, size_t) override
    {
        began = std::chrono::steady_clock::now();
        next = 0;
        return 0;
    }

    int readStream(SoapySDR::Stream *, void *const *buffers, size_t room, int &flags,
                   long long &time_ns, long timeout_us) override
    {
        if (next >= unplug_at) {
            std::this_thread::sleep_for(std::chrono::microseconds(timeout_us));
            return SOAPY_SDR_TIMEOUT;
        }
        if (next == overflow_at) {
            next += LOST_SAMPLES;
            return SOAPY_SDR_OVERFLOW;
        }
        long long count = std::min<long long>(room, BUFFER_SAMPLES - next % BUFFER_SAMPLES);
        if (next < overflow_at)
            count = std::min(count, overflow_at - next);
        std::this_thread::sleep_until(began +
                                      std::chrono::duration<double>((next + count) / rate_hz));
        flags = kind.has_time_stamps ? SOAPY_SDR_HAS_TIME : 0;
        time_ns = kind.has_time_stamps ? std::llround(5e9 + next * 1e9 / rate_hz) : 0;
        for (long long i = 0; i < count; i++)
            static_cast<sample *>(buffers[0])[i] = hear(next++);
        return static_cast<int>(count);
    }

  private:
    static double number(const Kwargs &args, const char *key, double otherwise)
    {
        return args.count(key) ? std::stod(args.at(key)) : otherwise;
    }

    static bool holds(const Range &range, double value)
    {
        return value >= range.minimum() && value <= range.maximum();
    }

    float convert(double value) const
    {
        double half = std::ldexp(1, kind.bits - 1);
        return std::clamp(std::round(value * half), -half, half - 1) / half;
    }

    /* An AGC that was left on flattens the envelope. */
    sample hear(long long index) const
    {
        std::complex<double> value = air[std::min<size_t>(index, air.size() - 1)];
        double offset_hz = air_hz - tuned_hz * (1 + ppm * 1e-6);
        double gain =
            agc ? 0.5 / (std::abs(value) + 1e-9) : std::pow(10, (gain_db - UNITY_GAIN_DB) / 20);
        value = value * std::polar(gain, 2 * M_PI * offset_hz * index / rate_hz) +
                std::polar(spike, 1.0);
        return {convert(value.real()), convert(value.imag())};
    }

    const model &kind;
    const double air_hz, ppm, spike;
    const long long overflow_at, unplug_at;
    std::vector<sample> air;
    double rate_hz = 0, tuned_hz = 0, gain_db = 0;
    bool agc = true;
    long long next = 0;
    std::chrono::steady_clock::time_point began;
};

SoapySDR::KwargsList find(const Kwargs &args)
{
    return args.count("air") ? SoapySDR::KwargsList{args} : SoapySDR::KwargsList{};
}

SoapySDR::Device *make(const Kwargs &args)
{
    if (!args.count("air"))
        throw std::runtime_error("No devices found!");
    return new virtual_receiver(args);
}

const SoapySDR::Registry rtlsdr("rtlsdr", find, make, SOAPY_SDR_ABI_VERSION);
const SoapySDR::Registry hackrf("hackrf", find, make, SOAPY_SDR_ABI_VERSION);
const SoapySDR::Registry airspy("airspy", find, make, SOAPY_SDR_ABI_VERSION);

} // namespace
