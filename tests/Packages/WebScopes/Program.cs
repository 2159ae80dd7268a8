using System.Collections.Concurrent;
using Microsoft.AspNetCore.Mvc;
using Microsoft.EntityFrameworkCore;
using Phased;
using Phased.Injection;

var ended = new ConcurrentQueue<string>();
var builder = WebApplication.CreateBuilder(new WebApplicationOptions { EnvironmentName = Environments.Development });
builder.WebHost.UseUrls("http://127.0.0.1:0");
builder.Services.AddBeans();
builder.Services.AddSingleton(ended).AddDistributedMemoryCache().AddSession().AddControllers();

await using var app = builder.Build();
app.UseSession();
app.MapControllers();
app.MapGet("/begin", (IConversation conversation, DraftDb db) =>
{
    conversation.Begin();
    db.Add(new Line());
    return conversation.Id;
});
app.MapGet("/end", (IConversation conversation, DbContext db) =>
{
    conversation.End();
    return db.ChangeTracker.Entries().Count();
});
app.MapGet("/count", (ICounter counter) => counter.Next());
await app.StartAsync();

using var browser = new HttpClient(new SocketsHttpHandler { UseProxy = false }) { BaseAddress = new Uri(app.Urls.Single()) };
var id = await browser.GetStringAsync("/begin");
Check.Equal("1", await browser.GetStringAsync("/count"));
Check.Equal("2 lines, count 2, logging: True", await browser.GetStringAsync($"/add?cid={id}"));
Check.Sequence([], ended);
Check.Equal("2", await browser.GetStringAsync($"/end?cid={id}"));
Check.Equal(false, (await browser.GetAsync($"/add?cid={id}")).IsSuccessStatusCode);
await app.StopAsync();
Check.Sequence(["draft closed with 2 lines", "counter disposed at 2"], ended);

public interface ICounter : IDisposable
{
    int Next();
}

[SessionScoped]
public sealed class Counter(ConcurrentQueue<string> ended) : ICounter
{
    private int _count;

    public int Next() => Interlocked.Increment(ref _count);

    public void Dispose() => ended.Enqueue($"counter disposed at {_count}");
}

public sealed class Line
{
    public int Id { get; set; }
}

public class DraftDb : DbContext
{
    public DbSet<Line> Lines => Set<Line>();

    protected override void OnConfiguring(DbContextOptionsBuilder options) => options.UseSqlite("Data Source=:memory:");
}

public static class Resources
{
    [Producer, ConversationScoped]
    public static DraftDb Open() => new();

    public static void Close([Disposes] DraftDb db, ConcurrentQueue<string> ended)
    {
        ended.Enqueue($"draft closed with {db.Lines.Local.Count} lines");
        db.Dispose();
    }

    [Producer]
    public static ILogger Logger(InjectionPoint point, ILoggerFactory loggers) => loggers.CreateLogger(point.DeclaringType);
}

[ApiController, RequestScoped]
public sealed class DraftController(DraftDb db, ICounter counter, ILogger logger) : ControllerBase
{
    [HttpGet("/add")]
    public string Add()
    {
        db.Add(new Line());
        return $"{db.Lines.Local.Count} lines, count {counter.Next()}, logging: {logger.IsEnabled(LogLevel.Error)}";
    }
}
