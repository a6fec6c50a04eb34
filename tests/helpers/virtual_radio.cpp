// SoapySDR drivers backed by files, so that the real gr-soapy and gr-uhd blocks run without a radio.
//
//   clocked                  two channels with a clock, which gr-uhd reaches through type=soapy
//   lime, plutosdr, bladerf  the same, with the quirks that those drivers' sources show
//   audio                    a sound card, which notes that it was opened
//
// VIRTUAL_DRIVERS lists those that are attached. VIRTUAL_AIR names the file of 8-bit samples that
// is sent to or heard, and VIRTUAL_LOG one that gets the settings and burst flags. Some samples are
// lost at sample VIRTUAL_OVERFLOW, and all from VIRTUAL_STALL on. VIRTUAL_REFUSE fails the stream's
// start. Streams run at the pace of the clock, and reading gives silence after the file's end.
// With VIRTUAL_HEARD it is full duplex: it sends whole bursts, and follows that other, growing file.

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>
#include <algorithm>
#include <atomic>
#include <chrono>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <fstream>
#include <map>
#include <stdexcept>
#include <thread>

using namespace SoapySDR;
using Clock = std::chrono::steady_clock;
using Names = std::vector<std::string>;

namespace {

constexpr size_t LIME_FIFO = 1 << 22, LOST_IN_OVERFLOW = 70001, MOST_WRITTEN = 100000000;
constexpr long long START_NS = 100000000000;

std::string setting(const char* name) { return getenv(name) ? getenv(name) : ""; }
size_t count_of(const char* name) { return strtoul(setting(name).c_str(), nullptr, 10); }

class Radio : public Device {
    const std::string driver;
    std::ofstream log{setting("VIRTUAL_LOG"), std::ios::app}, sent;
    std::ifstream heard;
    std::vector<int8_t> held;
    std::map<std::string, double> gains;
    std::string port, mapping, clock_source = "internal";
    double rate = 1e6, bandwidth = 1e6, frequency = 1e9;
    std::vector<size_t> channels{0};
    size_t position = 0, written = 0;
    const size_t overflow = count_of("VIRTUAL_OVERFLOW"), stall = count_of("VIRTUAL_STALL");
    const bool duplex = !setting("VIRTUAL_HEARD").empty();
    Clock::time_point began;
    std::atomic<bool> active{false};

    void note(const std::string& name, double value = 1) { log << name << " " << value << std::endl; }

    Stream* sending() { return reinterpret_cast<Stream*>(&sent); }

    void pace(size_t count) {
        if (!position) began = Clock::now();
        position += count;
        std::this_thread::sleep_until(began + std::chrono::duration<double>(position / rate));
    }

    // A driver that never returns is the worst kind of stall.
    void hang_if_stalled() const {
        while (stall && position >= stall) std::this_thread::sleep_for(std::chrono::seconds(1));
    }

public:
    explicit Radio(const std::string& driver) : driver(driver) {
        if (setting("VIRTUAL_AIR").empty()) throw std::runtime_error("no device matches");
        log.precision(12);
        note("opened_" + driver);
    }
    std::string getDriverKey() const override { return driver; }
    size_t getNumChannels(int) const override { return 2; }
    void setFrontendMapping(int, const std::string& to) override { note("subdev_" + (mapping = to)); }
    std::string getFrontendMapping(int) const override { return driver == "lime" ? mapping : ""; }
    Names listAntennas(int direction, size_t) const override {
        if (driver != "lime") return {"RX2", "TX/RX"};
        return direction == SOAPY_SDR_TX ? Names{"BAND1", "BAND2"} : Names{"LNAL", "LNAH", "LNAW"};
    }
    void setAntenna(int, size_t, const std::string& name) override { note("port_" + (port = name)); }
    std::string getAntenna(int direction, size_t channel) const override {
        return port.empty() ? listAntennas(direction, channel)[0] : port;
    }
    Names listGains(int, size_t) const override { return {"LNA", "PGA"}; }
    Range getGainRange(int direction, size_t, const std::string& name) const override {
        return Range(driver == "bladerf" && direction == SOAPY_SDR_TX && name == "PGA" ? 17 : 0, 40);
    }
    Range getGainRange(int direction, size_t channel) const override {
        return Range(getGainRange(direction, channel, "PGA").minimum(), 80);
    }
    void setGain(int, size_t, double gain) override { note("gain", gains["PGA"] = gain); }
    void setGain(int, size_t, const std::string& name, double gain) override {
        note("gain_" + name, gains[name] = gain);
    }
    double getGain(int, size_t, const std::string& name) const override {
        return gains.count(name) ? gains.at(name) : 0;
    }
    double getGain(int direction, size_t channel) const override {
        return getGain(direction, channel, "LNA") + getGain(direction, channel, "PGA");
    }
    bool hasGainMode(int direction, size_t) const override {
        return driver == "bladerf" && direction == SOAPY_SDR_RX;
    }
    void setGainMode(int, size_t, bool automatic) override { note("agc", automatic); }
    Names listFrequencies(int, size_t) const override { return {"RF"}; }
    RangeList getFrequencyRange(int, size_t, const std::string&) const override {
        return {Range(1e6, 6e9)};
    }
    void setFrequency(int, size_t, const std::string&, double hz, const Kwargs&) override {
        note("frequency", frequency = hz);
    }
    double getFrequency(int, size_t, const std::string&) const override { return frequency; }
    std::vector<double> listSampleRates(int, size_t) const override {
        if (!setting("VIRTUAL_N210").empty()) return {2.5e6, 20e6, 25e6};
        return {1e6, 2.4e6, 18e6, 20e6, 25e6, 30.72e6};
    }
    void setSampleRate(int direction, size_t channel, double wanted) override {
        const auto rates = listSampleRates(direction, channel);
        note("rate", rate = *std::min_element(rates.begin(), rates.end(), [&](double a, double b) {
            return std::abs(a - wanted) < std::abs(b - wanted);
        }));
    }
    double getSampleRate(int, size_t) const override { return rate; }
    std::vector<double> listBandwidths(int, size_t) const override {
        return driver == "plutosdr" ? std::vector<double>{1e6, 5e6, 10e6} : std::vector<double>{};
    }
    void setBandwidth(int, size_t, double hz) override { note("filter", bandwidth = hz); }
    double getBandwidth(int, size_t) const override { return bandwidth; }
    Names listClockSources() const override { return {"internal", "external"}; }
    void setClockSource(const std::string& name) override { note("clock_" + (clock_source = name)); }
    Names listTimeSources() const override { return {"internal", "external"}; }
    void setTimeSource(const std::string& name) override { note("time_" + name); }
    bool hasHardwareTime(const std::string&) const override { return true; }
    long long getHardwareTime(const std::string&) const override { return START_NS; }
    ArgInfoList getStreamArgsInfo(int, size_t) const override {
        ArgInfoList known(2);
        known[0].key = "bufferLength", known[1].key = "linkFormat";
        return known;
    }

    Stream* setupStream(int direction, const std::string&, const std::vector<size_t>& wanted,
                        const Kwargs& arguments) override {
        if (!setting("VIRTUAL_REFUSE").empty()) throw std::runtime_error("the clock is too fast");
        for (const auto& [key, value] : arguments) note("stream_" + key + "=" + value);
        if (!wanted.empty()) channels = wanted;
        note("channel", channels.back());
        if (direction == SOAPY_SDR_TX) sent.open(setting("VIRTUAL_AIR"), std::ios::binary);
        else heard.open(setting(duplex ? "VIRTUAL_HEARD" : "VIRTUAL_AIR"), std::ios::binary);
        return direction == SOAPY_SDR_RX ? reinterpret_cast<Stream*>(this) : sending();
    }
    void closeStream(Stream*) override {}
    int activateStream(Stream* stream, int, long long, size_t) override { return active = active || stream != sending(), 0; }
    int deactivateStream(Stream* stream, int, long long) override { return active = active && stream == sending(), 0; }
    size_t getStreamMTU(Stream*) const override { return 8192; }

    int readStream(Stream*, void* const* out, size_t count, int& flags, long long& time_ns,
                   long) override {
        if (!active) return SOAPY_SDR_TIMEOUT;
        hang_if_stalled();
        flags = SOAPY_SDR_HAS_TIME;
        time_ns = START_NS + std::llround(position / rate * 1e9);
        if (overflow && position == overflow) {
            heard.ignore(2 * LOST_IN_OVERFLOW);
            position += LOST_IN_OVERFLOW;
            return SOAPY_SDR_OVERFLOW;
        }
        if (position < overflow) count = std::min(count, overflow - position);
        std::vector<int8_t> bytes(2 * count);
        heard.read((char*)bytes.data(), bytes.size());
        heard.clear();
        for (auto& byte : bytes) byte += duplex ? rand() % 3 - 1 : 0;  // stock OFDM needs some noise
        for (size_t port = 0; port < channels.size(); port++) {
            const float gain = (channels[port] ? -0.5f : 1.0f) / 128;
            for (size_t n = 0; n < bytes.size(); n++) ((float*)out[port])[n] = bytes[n] * gain;
        }
        pace(count);
        return count;
    }

    int writeStream(Stream*, const void* const* in, size_t count, int& flags, long long time_ns,
                    long) override {
        hang_if_stalled();
        if (flags & SOAPY_SDR_HAS_TIME) note("time_ns", time_ns);
        if (flags & SOAPY_SDR_END_BURST && count) note("end_burst", position + count);
        const float* last_channel = (const float*)in[channels.size() - 1];
        for (size_t n = 0; n < 2 * count; n++) held.push_back(int8_t(last_channel[n] * 127));
        if (duplex) {
            if (flags & SOAPY_SDR_END_BURST) sent.write((char*)held.data(), held.size()).flush(), held.clear();
            return count;
        }
        const size_t kept = driver == "lime" ? 2 * LIME_FIFO : 0;
        if (held.size() > written + kept && position < MOST_WRITTEN) {
            sent.write((const char*)held.data() + written, held.size() - kept - written).flush();
            written = held.size() - kept;
        }
        if (held.size() > 3 * kept) held.erase(held.begin(), held.end() - kept), written = 0;
        pace(count);
        return count;
    }
};

KwargsList find(const std::string& driver) {
    const bool attached = setting("VIRTUAL_DRIVERS").find(driver) != std::string::npos;
    return attached && !setting("VIRTUAL_AIR").empty() ? KwargsList{{{"label", driver}}} : KwargsList();
}

#define DRIVER(name)                                                   \
    Registry name##_entry(#name, [](const Kwargs&) { return find(#name); }, \
                          [](const Kwargs&) -> Device* { return new Radio(#name); }, SOAPY_SDR_ABI_VERSION)
DRIVER(audio);
DRIVER(bladerf);
DRIVER(clocked);
DRIVER(lime);
DRIVER(plutosdr);

}  // namespace
