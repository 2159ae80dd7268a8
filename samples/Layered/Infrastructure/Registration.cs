using Layered.Application;
using Layered.Domain;
using Microsoft.EntityFrameworkCore;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.DependencyInjection;
using Phased;

namespace Layered.Infrastructure;

public static class Registration
{
    public static void AddInfrastructure(this IServiceCollection services, IConfiguration settings)
    {
        services.AddDbContext<OrderingDb>(options => options.UseSqlite(settings.GetConnectionString("Orders")));
        services.AddBeans().AddPersistence<OrderingDb>().AddRabbitMq(options =>
        {
            options.Uri = new Uri(settings.GetConnectionString("RabbitMq")!);
            options.Service = "ordering";
            options.Publish<OrderPlaced>(publish => publish.RequireSubscriber = false);
            options.Subscribe<PaymentTaken>();
        });
    }
}
