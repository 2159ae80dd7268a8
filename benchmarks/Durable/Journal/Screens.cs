using System.Diagnostics;
using Benchmarks.Durable.Contestants;
using Benchmarks.Durable.Workloads;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Hosting.Server;
using Microsoft.AspNetCore.Hosting.Server.Features;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Phased;

namespace Benchmarks.Durable.Journal;

/// <summary>The dashboard of a history on a loopback port, and a client that asks for its pages.</summary>
internal sealed class Screens(IHost host, HttpClient client) : IAsyncDisposable
{
    public static async Task<Screens> StartAsync(History history)
    {
        static void AddServices(IServiceCollection services)
        {
            JournalModel.AddTo(services);
            services.AddRouting().AddEvents().AddDashboard();
        }

        var host = await PhasedOutbox.HostFor(history.Database.ConnectionString, AddServices)
            .ConfigureWebHost(web => web.UseKestrel().UseUrls("http://127.0.0.1:0")
                .Configure(app => app.UseRouting().UseEndpoints(routes => routes.MapEventDashboard("/events").AllowAnonymous())))
            .StartAsync();
        var address = host.Services.GetRequiredService<IServer>().Features.GetRequiredFeature<IServerAddressesFeature>().Addresses.Single();
        return new(host, new HttpClient(new HttpClientHandler { UseProxy = false }) { BaseAddress = new(address) });
    }

    /// <summary>Asks for a page until it has some text, which may need a reading of the whole outbox.</summary>
    public async Task<TimeSpan> TimeUntilAsync(string path, string text)
    {
        var started = Stopwatch.GetTimestamp();
        using var deadline = new CancellationTokenSource(TimeSpan.FromMinutes(1));
        while (!await HasAsync(path, text))
        {
            await Task.Delay(20, deadline.Token);
        }

        return Stopwatch.GetElapsedTime(started);
    }

    /// <summary>Takes some pages in turn. Each must have its text.</summary>
    public Variant Open(string name, IEnumerable<(string Path, string Text)> pages)
    {
        Func<Task> Read((string Path, string Text) page) => async () =>
        {
            if (!await HasAsync(page.Path, page.Text))
            {
                throw new InvalidOperationException($"The page {page.Path} lacks \"{page.Text}\".");
            }
        };

        return new(name, new Repetition([.. pages.Select(Read)]).SampleAsync);
    }

    public async ValueTask DisposeAsync()
    {
        client.Dispose();
        await host.StopAsync();
        host.Dispose();
    }

    private async Task<bool> HasAsync(string path, string text) =>
        (await client.GetStringAsync(new Uri($"/events{path}", UriKind.Relative))).Contains(text, StringComparison.Ordinal);
}
