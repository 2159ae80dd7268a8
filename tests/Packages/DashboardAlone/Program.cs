using Microsoft.Data.Sqlite;
using Phased;
using Phased.Outbox;

var assemblies = Directory.GetFiles(AppContext.BaseDirectory, "*.dll").Select(file => Path.GetFileName(file));
Check.Equal("", string.Join(", ", assemblies.Where(name => name.Contains("EntityFramework") || name == "Phased.Injection.dll")));

var builder = WebApplication.CreateBuilder();
builder.WebHost.UseUrls("http://127.0.0.1:0");
builder.Services.AddEvents()
    .AddOutbox(SqlDialect.Sqlite, _ => new SqliteConnection("Data Source=outbox.db"), o => o.CreateTables = true)
    .AddDashboard();
builder.Services.AddHealthChecks().AddEventChecks();

await using var app = builder.Build();
app.MapEventDashboard("/events").AllowAnonymous();
app.MapHealthChecks("/health");
await app.StartAsync();
await app.Services.GetRequiredService<IEvent<Ping>>().Standalone().FireAsync(new Ping());

using var browser = new HttpClient(new SocketsHttpHandler { UseProxy = false }) { BaseAddress = new Uri(app.Urls.Single()) };
while (await browser.GetStringAsync("/health") != "Degraded")
{
    await Task.Delay(50);
}

Check.Equal(true, (await browser.GetStringAsync("/events/dead-letters")).Contains("Nobody is there"));
await app.StopAsync();

internal sealed record Ping
{
    public static void On([ObservesAsync(Durable = true, MaxAttempts = 1)] Ping ping) => throw new TimeoutException("Nobody is there");
}
