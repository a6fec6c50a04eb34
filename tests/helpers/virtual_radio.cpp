// SoapySDR drivers backed by files, so that the real gr-soapy and gr-uhd blocks run without a radio.
//
//   driver=hackrf   one 8-bit channel with a HackRF's quirks
//   driver=clocked  two channels with a clock, which gr-uhd reaches through type=soapy
//
// VIRTUAL_AIR names the file of 8-bit samples that is sent to or heard, and VIRTUAL_LOG one that
// gets the settings and burst flags. VIRTUAL_OVERFLOW is a sample at which some are lost.
// Streams run at the pace of the clock, and reading gives silence after the file's end.

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>
#include <algorithm>
#include <atomic>
#include <chrono>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <deque>
#include <fstream>
#include <stdexcept>
#include <thread>

using namespace SoapySDR;
using Clock = std::chrono::steady_clock;

namespace {

constexpr size_t BUFFER = 131072, LOST_AT_START = 4, LOST_ON_STOP = 15, LOST_IN_OVERFLOW = 70001;
constexpr size_t MOST_WRITTEN = 100000000;
constexpr int DC_SPIKE = 20;

std::string setting(const char* name) { return getenv(name) ? getenv(name) : ""; }

class Radio : public Device {
    const bool hackrf;
    std::ofstream log{setting("VIRTUAL_LOG"), std::ios::app}, sent;
    std::ifstream heard;
    std::deque<std::vector<int8_t>> queue;
    std::vector<int8_t> filling;
    double rate = 1e6, bandwidth = 1e6, frequency = 1e9;
    size_t channels = 1, position = 0, buffers = 0;
    size_t overflow = strtoul(setting("VIRTUAL_OVERFLOW").c_str(), nullptr, 10);
    Clock::time_point began;
    std::atomic<bool> active{false};

    // A filter narrower than the signal is modelled as passing nothing.
    float passed() const { return bandwidth >= 16.56e6 ? 1 : 0; }

    void pace(size_t count) {
        if (!position) began = Clock::now();
        position += count;
        std::this_thread::sleep_until(began + std::chrono::duration<double>(position / rate));
    }

    void emit(const std::vector<int8_t>& bytes) {
        if (position < MOST_WRITTEN) sent.write((const char*)bytes.data(), bytes.size()).flush();
    }

public:
    explicit Radio(bool hackrf) : hackrf(hackrf) {
        if (setting("VIRTUAL_AIR").empty()) throw std::runtime_error("no device matches");
        log.precision(12);
    }
    std::string getDriverKey() const override { return hackrf ? "HackRF" : "clocked"; }
    size_t getNumChannels(int) const override { return hackrf ? 1 : 2; }
    std::vector<std::string> listAntennas(int, size_t) const override { return {"TX/RX"}; }
    std::vector<std::string> listGains(int, size_t) const override { return {"LNA", "AMP", "VGA"}; }
    Range getGainRange(int, size_t, const std::string& name) const override {
        return Range(0, name == "AMP" ? 14 : 47);
    }
    void setGain(int, size_t, double gain) override { log << "gain " << gain << std::endl; }
    void setGain(int, size_t, const std::string& name, double gain) override {
        log << "gain_" << name << " " << gain << std::endl;
    }
    std::vector<std::string> listFrequencies(int, size_t) const override { return {"RF"}; }
    RangeList getFrequencyRange(int, size_t, const std::string&) const override {
        return {Range(1e6, 6e9)};
    }
    void setFrequency(int, size_t, const std::string&, double hz, const Kwargs&) override {
        log << "frequency " << (frequency = hz) << std::endl;
    }
    double getFrequency(int, size_t, const std::string&) const override { return frequency; }
    std::vector<double> listSampleRates(int, size_t) const override {
        std::vector<double> rates;
        for (int mega = 1; mega <= 20; mega++) rates.push_back(mega * 1e6);
        if (!hackrf) rates.insert(rates.end(), {25e6, 30.72e6});
        return rates;
    }
    void setSampleRate(int direction, size_t channel, double wanted) override {
        const auto rates = listSampleRates(direction, channel);
        rate = *std::min_element(rates.begin(), rates.end(), [&](double a, double b) {
            return std::abs(a - wanted) < std::abs(b - wanted);
        });
        bandwidth = hackrf ? 0.75 * rate : rate;
        log << "rate " << rate << std::endl;
    }
    double getSampleRate(int, size_t) const override { return rate; }
    std::vector<double> listBandwidths(int, size_t) const override {
        if (!hackrf) return {};
        return {1.75e6, 2.5e6, 5e6, 10e6, 12e6, 14e6, 15e6, 20e6, 24e6, 28e6};
    }
    void setBandwidth(int direction, size_t channel, double hz) override {
        bandwidth = hz;
        for (double filter : listBandwidths(direction, channel))
            if (filter <= hz) bandwidth = filter;
    }
    bool hasHardwareTime(const std::string&) const override { return !hackrf; }
    long long getHardwareTime(const std::string&) const override { return 100000000000; }

    Stream* setupStream(int direction, const std::string&, const std::vector<size_t>& wanted,
                        const Kwargs&) override {
        channels = std::max<size_t>(wanted.size(), 1);
        if (direction == SOAPY_SDR_TX) sent.open(setting("VIRTUAL_AIR"), std::ios::binary);
        else heard.open(setting("VIRTUAL_AIR"), std::ios::binary);
        return reinterpret_cast<Stream*>(this);
    }
    void closeStream(Stream*) override {}
    int activateStream(Stream*, int, long long, size_t) override {
        active = true;
        return 0;
    }
    int deactivateStream(Stream*, int, long long) override {
        active = false;
        return 0;
    }
    size_t getStreamMTU(Stream*) const override { return hackrf ? BUFFER : 8192; }

    int readStream(Stream*, void* const* out, size_t count, int& flags, long long& time_ns,
                   long) override {
        if (!active) return SOAPY_SDR_TIMEOUT;
        flags = hackrf ? 0 : SOAPY_SDR_HAS_TIME;
        time_ns = getHardwareTime("") + std::llround(position / rate * 1e9);
        if (overflow && position == overflow) {
            heard.ignore(2 * LOST_IN_OVERFLOW);
            position += LOST_IN_OVERFLOW;
            return SOAPY_SDR_OVERFLOW;
        }
        if (position < overflow) count = std::min(count, overflow - position);
        std::vector<int8_t> bytes(2 * count);
        heard.read((char*)bytes.data(), bytes.size());
        for (size_t channel = 0; channel < channels; channel++) {
            const float gain = passed() * (channel ? -0.5f : 1.0f) / 128, dc = hackrf * DC_SPIKE / 128.0f;
            for (size_t n = 0; n < bytes.size(); n++) ((float*)out[channel])[n] = bytes[n] * gain + dc;
        }
        pace(count);
        return count;
    }

    int writeStream(Stream*, const void* const* in, size_t count, int& flags, long long time_ns,
                    long) override {
        if (flags & SOAPY_SDR_HAS_TIME) log << "time_ns " << time_ns << std::endl;
        if (flags & SOAPY_SDR_END_BURST && count) log << "end_burst " << position + count << std::endl;
        for (size_t n = 0; n < 2 * count; n++) {
            // The conversion wraps around above full scale.
            filling.push_back((int8_t)(int)(((const float*)in[0])[n] * passed() * 127));
            if (hackrf && filling.size() == 2 * BUFFER) {
                if (++buffers > LOST_AT_START) queue.push_back(filling);
                filling.clear();
            }
        }
        for (; queue.size() > LOST_ON_STOP; queue.pop_front()) emit(queue.front());
        if (!hackrf) {
            emit(filling);
            filling.clear();
        }
        pace(count);
        return count;
    }
};

KwargsList find(const Kwargs&) {
    return setting("VIRTUAL_AIR").empty() ? KwargsList() : KwargsList{{{"label", "virtual"}}};
}

Registry hackrf("hackrf", find, [](const Kwargs&) -> Device* { return new Radio(true); },
                SOAPY_SDR_ABI_VERSION);
Registry clocked("clocked", find, [](const Kwargs&) -> Device* { return new Radio(false); },
                 SOAPY_SDR_ABI_VERSION);

}  // namespace
