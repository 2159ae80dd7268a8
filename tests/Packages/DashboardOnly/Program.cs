using Phased;

var builder = WebApplication.CreateBuilder();
builder.WebHost.UseUrls("http://127.0.0.1:0");
builder.Services.AddEvents().AddDashboard();
Check.Equal(false, builder.Services.Any(service => service.ServiceType.Namespace is "Phased.Injection" or "Phased.HttpScopes"));

await using var app = builder.Build();
app.MapEventDashboard("/events").AllowAnonymous();
await app.StartAsync();

using var browser = new HttpClient(new SocketsHttpHandler { UseProxy = false }) { BaseAddress = new Uri(app.Urls.Single()) };
Check.Equal(true, (await browser.GetStringAsync("/events")).Contains(nameof(Ping)));
await app.StopAsync();

internal sealed record Ping
{
    public static void On([Observes] Ping ping) => Console.WriteLine(ping);
}
