using System.Collections.Concurrent;
using Layered.Application;
using Layered.Infrastructure;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Mvc.Testing;
using Microsoft.AspNetCore.TestHost;
using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.DependencyInjection.Extensions;
using Microsoft.Extensions.Logging;
using Phased;
using Phased.Testing;

namespace Layered.Tests;

/// <summary>The service as its own Program builds it, with another database, a broker in memory and a mailbox.</summary>
public sealed class OrderingApp(InMemoryBroker broker, Action<DbContextOptionsBuilder> database) : WebApplicationFactory<Program>, IMailer
{
    public ConcurrentQueue<string> Mails { get; } = new();

    public EventRecorder Recorder => Services.GetRequiredService<EventRecorder>();

    public Task SendAsync(string address, string text)
    {
        Mails.Enqueue($"{address}: {text}");
        return Task.CompletedTask;
    }

    protected override void ConfigureWebHost(IWebHostBuilder builder) => builder
        .ConfigureLogging(logging => logging.ClearProviders())
        .ConfigureTestServices(services =>
        {
            services.RemoveAll<IDbContextOptionsConfiguration<OrderingDb>>().AddDbContext<OrderingDb>(database);
            services.AddEvents().AddRecorder().UseInMemoryBroker(broker);
            services.AddSingleton<IMailer>(this);
        });
}
