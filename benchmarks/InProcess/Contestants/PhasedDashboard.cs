using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.Extensions.DependencyInjection;
using Phased;
using static Benchmarks.InProcess.Contestants.PhasedBackground;
using static Benchmarks.InProcess.Contestants.PhasedInline;

namespace Benchmarks.InProcess.Contestants;

/// <summary>The same fires in two running web applications, of which one has mapped the dashboard.</summary>
internal sealed class PhasedDashboard : IContestant
{
    public Table[] Enters => [Tables.DashboardOne];

    public async Task<Case[]> SetUpAsync() =>
    [
        .. CasesOf("No dashboard", await StartAsync(_ => { })).Select(row => row with { IsLimit = true }),
        .. CasesOf("Dashboard mapped", await StartAsync(app => app.MapEventDashboard())),
    ];

    private static Case[] CasesOf(string name, IServiceProvider services)
    {
        var (one, five) = (services.GetRequiredService<IEvent<One>>(), services.GetRequiredService<IEvent<Five>>());
        var queued = services.GetRequiredService<IEvent<Queued>>();
        return
        [
            new(Tables.DashboardOne, name, async (t, n) => { var e = new One(t); for (var i = 0; i < n; i++) await one.FireAsync(e); }),
            new(Tables.DashboardFive, name, async (t, n) => { var e = new Five(t); for (var i = 0; i < n; i++) await five.FireAsync(e); }),
            new(Tables.DashboardBackground, name, async (t, n) => { var e = new Queued(t); for (var i = 0; i < n; i++) await queued.FireAsync(e); }),
        ];
    }

    private static async Task<IServiceProvider> StartAsync(Action<WebApplication> map)
    {
        var builder = WebApplication.CreateEmptyBuilder(new());
        builder.WebHost.UseKestrelCore().UseUrls("http://127.0.0.1:0");
        builder.Services.AddRouting().AddEvents().AddDashboard();
        builder.Services.AddSingleton<A>().AddSingleton<B>().AddSingleton<C>().AddSingleton<D>().AddSingleton<E>().AddSingleton<Worker>();
        var app = builder.Build();
        map(app);
        await app.StartAsync();
        return app.Services;
    }
}
